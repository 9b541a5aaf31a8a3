//! The size that a replica may record for a JSON query, whose true length hints at its numbers.

use super::{JsonQuery, additions::JsonSplit};
use crate::{Field, Rows, internal::Shard};

impl JsonQuery {
    /// A size for this query that says nothing of `rows` but their shape.
    ///
    /// Where every number has one digit, that is `body_bytes`. Otherwise it is the size without
    /// spaces if every layer and coefficient had the most digits. Spaces cannot count there, since a
    /// careful client adds as many as its numbers lack.
    pub fn size_to_record(&self, rows: &Rows, body_bytes: u64) -> u64 {
        if rows.field().order() <= 10 && self.layers <= 10 {
            return body_bytes;
        }
        let brackets = "[]".len() * rows.count();
        let terms = comma_separated(rows.terms(), self.longest_term(rows));
        (self.size_without_rows() + brackets + terms) as u64
    }

    fn size_without_rows(&self) -> usize {
        let Self { dataset, version, field, layers, offset, length, .. } = self;
        let mut text = format!(
            r#"{{"dataset":"{dataset}","version":"{version}","field":"{field}","layers":{layers},"rows":[]}}"#
        );
        if let Some(length) = length {
            text += &format!(r#","offset":{offset},"length":{length}"#);
        }
        if let Some(JsonSplit { seed, groups }) = self.split {
            text += &format!(r#","split":{{"seed":"{seed}","groups":{groups}}}"#);
        }
        if let Some(Shard { first, files }) = self.shard {
            text += &format!(r#","shard":{{"first":{first},"files":{files}}}"#);
        }
        text.len()
    }

    /// The size of a term whose layer and coefficients have the most digits.
    fn longest_term(&self, rows: &Rows) -> usize {
        let frame = r#"{"layer":,"coefficients":[]}"#.len();
        let layer = most_digits_below(self.layers.into());
        let quotes = if rows.field() == Field::P127 { 2 } else { 0 };
        let coefficient = most_digits_below(rows.field().order()) + quotes;
        // Each coefficient is counted with a comma, which the last one lacks.
        frame + layer + rows.files() * (coefficient + 1) - 1
    }
}

/// The size of `count` items of `item_bytes` each, with commas between them.
fn comma_separated(count: usize, item_bytes: usize) -> usize {
    (count * (item_bytes + 1)).saturating_sub(1)
}

/// The decimal digits of the largest number below `bound`.
fn most_digits_below(bound: u128) -> usize {
    let largest = bound.saturating_sub(1);
    largest.to_string().len()
}
