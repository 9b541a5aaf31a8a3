//! Exports that are joined end to end may each have the same columns in another order. This puts
//! the cells below such a header back under the first one.

use std::collections::HashMap;

use crate::{
    input::{Row, listing::LineSet},
    table::import::layout::Layout,
};

pub struct Realigner<'a> {
    /// The column of each name. It is empty unless the header names each column in its own way.
    columns: HashMap<&'a str, usize>,
    /// Whether any name starts with each byte, which rules out most rows at once.
    initials: [bool; 256],
    /// For each column, where its cells now stand, unless that is in the same place.
    places: Option<Vec<usize>>,
    row: Row,
    /// The headers that have another order.
    pub lines: LineSet,
}

impl<'a> Realigner<'a> {
    pub fn new(layout: &'a Layout) -> Self {
        let names = || layout.columns.iter().map(|column| column.name.as_str());
        let mut columns: HashMap<_, _> = names().zip(0..).collect();
        let is_as_written = |header: &Row| names().eq(header.iter().take(header.extent()));
        if columns.len() < layout.columns.len()
            || !layout.header.as_ref().is_some_and(is_as_written)
        {
            columns.clear();
        }
        let mut initials = [false; 256];
        for name in columns.keys() {
            initials[initial(name)] = true;
        }
        Self { columns, initials, places: None, row: Row::default(), lines: LineSet::default() }
    }

    /// Takes the next row, and gives it in the order of the first header.
    pub fn align<'r>(&'r mut self, row: &'r Row) -> &'r Row {
        if let Some(places) = self.places_in(row) {
            self.places = (!places.is_sorted()).then_some(places);
            if self.places.is_some() {
                self.lines.insert(row.line);
            }
        }
        let Some(places) = &self.places else { return row };
        // A title or a footer has no columns to move.
        if row.len() < 2 {
            return row;
        }
        self.row.clear();
        self.row.line = row.line;
        self.row.after_blank = row.after_blank;
        for place in places.iter().copied().chain(places.len()..row.len()) {
            self.row.push_from(row, place);
        }
        &self.row
    }

    /// Where each column is in the row, if that has just the names of the header.
    fn places_in(&self, row: &Row) -> Option<Vec<usize>> {
        let width = self.columns.len();
        let could_be_name = |place| self.initials[initial(row.get(place))];
        if width == 0 || !(0..width).all(could_be_name) || row.extent() > width {
            return None;
        }
        // Among names that are all numbers, a row of data could pass for the header.
        if row.iter().all(|cell| cell.bytes().all(|byte| byte.is_ascii_digit())) {
            return None;
        }
        let mut places = vec![None; width];
        for place in 0..width {
            places[*self.columns.get(row.get(place))?] = Some(place);
        }
        places.into_iter().collect()
    }
}

fn initial(text: &str) -> usize {
    text.bytes().next().unwrap_or(0).into()
}
