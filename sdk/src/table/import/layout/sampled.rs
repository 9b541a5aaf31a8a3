//! One of the first rows, with the kind of each of its cells.

use crate::{
    input::{Parting, Row},
    table::import::{
        numbers::{Cell, CellReader, Kind, Style},
        wording::{is_prose, is_rule},
    },
};

pub struct Sampled {
    pub row: Row,
    kinds: Vec<Kind>,
    styles: Vec<Style>,
}

impl Sampled {
    pub fn new(row: &Row, reader: &CellReader) -> Self {
        let read = |column| match reader.read(row, column) {
            Cell::Number(number) => (Kind::Number, number.style),
            other => (other.kind(), Style::Neutral),
        };
        let (kinds, styles) = (0..row.len()).map(read).unzip();
        Self { row: row.clone(), kinds, styles }
    }

    pub fn style(&self, column: usize) -> Style {
        self.styles.get(column).copied().unwrap_or(Style::Neutral)
    }

    pub fn kind(&self, column: usize) -> Kind {
        self.kinds.get(column).copied().unwrap_or(Kind::Empty)
    }

    pub fn has_number(&self) -> bool {
        self.kinds.contains(&Kind::Number)
    }

    pub fn is_all_words(&self) -> bool {
        self.kinds.iter().all(|&kind| kind == Kind::Word)
    }

    pub fn is_comment(&self, parting: Parting) -> bool {
        let lead = self.row.lead();
        // Beside numbers, `#1` is a label.
        let marked =
            lead.starts_with(['#', '!']) && (!self.has_number() || self.is_sentence(parting));
        marked || lead.starts_with("# ") || lead.starts_with("##") || is_rule(self.row.iter())
    }

    /// Whether spaces have made cells of a line such as `# Written on 3 May` or `#Written: 3 May`.
    /// In a vocabulary, `# 0.1 0.2` is a word and its vector.
    fn is_sentence(&self, parting: Parting) -> bool {
        let lead = self.row.lead();
        let is_set_off = lead == "#" || (lead.starts_with('#') && lead.ends_with(':'));
        parting == Parting::Spaces && is_set_off && self.kinds[1..].contains(&Kind::Word)
    }

    /// Whether it is a number and a sentence, and nothing else.
    pub fn is_footnote(&self) -> bool {
        self.row.extent() == 2 && self.kind(0) == Kind::Number && is_prose(self.row.get(1))
    }
}
