//! The results of weighted sums: a label for each row, and a column for each function.

use std::{cmp::Reverse, fmt};

use super::Decimal;

/// What a row's sum is where a series with a nonzero weight is missing.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Missing {
    /// The sum is missing too.
    #[default]
    Empty,
    /// The missing cell counts as zero.
    Zero,
}

/// The exact value of each function in each row of a table.
///
/// The table is public, so the values give the weights away. `Debug` prints none of them.
#[derive(Clone, PartialEq, Eq)]
pub struct Sums {
    label_name: String,
    labels: Vec<String>,
    functions: Vec<String>,
    /// Row by row.
    values: Vec<Option<Decimal>>,
}

/// One row of [`Sums`].
#[derive(Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Row<'a> {
    /// The row's label, as the publisher wrote it.
    pub label: &'a str,
    /// The value of each function, or `None` where it is missing.
    pub values: &'a [Option<Decimal>],
}

impl Sums {
    /// There must be at least one column, and each as long as the labels.
    pub(super) fn new<'a>(
        label_name: &str,
        labels: impl Iterator<Item = &'a str>,
        columns: impl Iterator<Item = (String, Vec<Option<Decimal>>)>,
    ) -> Self {
        let labels: Vec<_> = labels.map(String::from).collect();
        let (functions, columns): (_, Vec<_>) = columns.unzip();
        let mut values = Vec::with_capacity(labels.len() * columns.len());
        for row in 0..labels.len() {
            values.extend(columns.iter().map(|column| column[row]));
        }
        Self { label_name: label_name.into(), labels, functions, values }
    }

    /// The name of the label column.
    pub fn label_name(&self) -> &str {
        &self.label_name
    }

    /// The name of each function.
    pub fn functions(&self) -> &[String] {
        &self.functions
    }

    /// The rows in order.
    pub fn rows(&self) -> impl ExactSizeIterator<Item = Row<'_>> + DoubleEndedIterator + Clone {
        let rows = self.labels.iter().zip(self.values.chunks(self.functions.len()));
        rows.map(|(label, values)| Row { label, values })
    }

    /// The first function's value in the first row with this label, if there is such a value.
    pub fn get(&self, label: &str) -> Option<Decimal> {
        self.rows().find(|row| row.label == label)?.value()
    }

    /// Up to `count` rows in which the first function is largest, largest first. Rows that tie
    /// keep their order, and rows where it is missing are left out.
    #[must_use]
    pub fn top(&self, count: usize) -> Self {
        let mut rows: Vec<_> = self.rows().filter(|row| row.value().is_some()).collect();
        rows.sort_by_key(|row| Reverse(row.value()));
        rows.truncate(count);
        Self {
            label_name: self.label_name.clone(),
            labels: rows.iter().map(|row| row.label.to_owned()).collect(),
            functions: self.functions.clone(),
            values: rows.iter().flat_map(|row| row.values).copied().collect(),
        }
    }
}

impl Row<'_> {
    /// The value of the first function.
    pub fn value(&self) -> Option<Decimal> {
        self.values[0]
    }
}

impl fmt::Debug for Sums {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Sums").finish_non_exhaustive()
    }
}

impl fmt::Debug for Row<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Row").field("label", &self.label).finish_non_exhaustive()
    }
}
