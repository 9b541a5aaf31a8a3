//! One of the first rows, with the kind of each of its cells.

use crate::{
    input::Row,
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

    pub fn is_comment(&self) -> bool {
        let lead = self.row.lead();
        // Beside numbers, `#1` is a label.
        let marked = lead.starts_with(['#', '!']) && !self.has_number();
        marked || lead.starts_with("# ") || lead.starts_with("##") || is_rule(self.row.iter())
    }

    /// Whether it is a number and a sentence, and nothing else.
    pub fn is_footnote(&self) -> bool {
        self.row.extent() == 2 && self.kind(0) == Kind::Number && is_prose(self.row.get(1))
    }
}
