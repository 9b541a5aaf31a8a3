//! The results of weighted sums: a label for each row, and a column for each function.

use std::{
    cmp::Reverse,
    collections::BinaryHeap,
    fmt,
    sync::{Arc, OnceLock},
};

use blindsum_core::Manifest;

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
#[derive(Clone)]
pub struct Sums {
    label_name: String,
    labels: Labels,
    functions: Vec<String>,
    columns: Vec<Column>,
    /// Made when it is first wanted, so that a few rows out of many cost little.
    listing: OnceLock<Listing>,
}

#[derive(Clone)]
enum Labels {
    /// Those of the table, from one row on.
    From(Arc<Manifest>, usize),
    Chosen(Vec<String>),
}

/// The values of one function, as whole numbers of 10^-`scale`.
#[derive(Clone)]
pub(super) struct Column {
    pub scale: i32,
    pub integers: Vec<i128>,
}

/// The rows as callers see them.
#[derive(Clone)]
struct Listing {
    labels: Vec<String>,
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
    /// There must be a column for each of one or more functions, which starts at the row `first`.
    pub(super) fn new(
        table: Arc<Manifest>,
        first: usize,
        functions: Vec<String>,
        columns: Vec<Column>,
    ) -> Self {
        Self {
            label_name: table.label_name().unwrap_or_default().into(),
            labels: Labels::From(table, first),
            functions,
            columns,
            listing: OnceLock::new(),
        }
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
        let Listing { labels, values } = self.listing.get_or_init(|| self.list());
        let rows = labels.iter().zip(values.chunks(self.functions.len()));
        rows.map(|(label, values)| Row { label, values })
    }

    /// Whether any function is missing in any row.
    pub fn has_missing(&self) -> bool {
        self.columns.iter().any(|column| column.integers.contains(&Column::MISSING))
    }

    /// The first function's value in the first row with this label, if there is such a value.
    pub fn get(&self, label: &str) -> Option<Decimal> {
        self.rows().find(|row| row.label == label)?.value()
    }

    /// Up to `count` rows in which the first function is largest, largest first. Rows that tie
    /// keep their order, and rows where it is missing are left out.
    #[must_use]
    pub fn top(&self, count: usize) -> Self {
        let rows = self.columns[0].largest(count);
        Self {
            label_name: self.label_name.clone(),
            labels: Labels::Chosen(rows.iter().map(|&row| self.labels.get(row)).collect()),
            functions: self.functions.clone(),
            columns: self.columns.iter().map(|column| column.only(&rows)).collect(),
            listing: OnceLock::new(),
        }
    }

    fn list(&self) -> Listing {
        let rows = self.columns[0].integers.len();
        let labels: Vec<_> = (0..rows).map(|row| self.labels.get(row)).collect();
        let mut values = Vec::with_capacity(labels.len() * self.columns.len());
        for row in 0..labels.len() {
            values.extend(self.columns.iter().map(|column| column.decimal(row)));
        }
        Listing { labels, values }
    }
}

impl PartialEq for Sums {
    fn eq(&self, other: &Self) -> bool {
        self.label_name == other.label_name
            && self.functions == other.functions
            && self.rows().eq(other.rows())
    }
}

impl Eq for Sums {}

impl Labels {
    fn get(&self, row: usize) -> String {
        match self {
            Self::From(table, first) => {
                table.label(first + row).expect("the table has every row").into()
            }
            Self::Chosen(labels) => labels[row].clone(),
        }
    }
}

impl Column {
    /// No element of the field stands for this number.
    pub const MISSING: i128 = i128::MIN;

    fn decimal(&self, row: usize) -> Option<Decimal> {
        let integer = self.integers[row];
        (integer != Self::MISSING).then(|| Decimal::new(integer, self.scale))
    }

    /// The rows of the `count` largest values, in the order of [`Sums::top`].
    fn largest(&self, count: usize) -> Vec<usize> {
        // The worst of the best so far is on top.
        let mut best = BinaryHeap::new();
        for (row, &integer) in self.integers.iter().enumerate() {
            if integer == Self::MISSING {
                continue;
            }
            let place = (Reverse(integer), row);
            if best.len() < count {
                best.push(place);
            } else if let Some(mut worst) = best.peek_mut()
                && place < *worst
            {
                *worst = place;
            }
        }
        best.into_sorted_vec().into_iter().map(|(_, row)| row).collect()
    }

    fn only(&self, rows: &[usize]) -> Self {
        Self { scale: self.scale, integers: rows.iter().map(|&row| self.integers[row]).collect() }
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
