//! What there is to show of a table as a whole.

use blindsum_core::{Manifest, Series, name::printable};

pub struct Table {
    pub rows: u64,
    /// The name of the column of labels.
    pub label_name: String,
    pub first_label: String,
    pub last_label: String,
    /// The fewest decimals of a series, and the most.
    fewest_decimals: u64,
    most_decimals: u64,
    pub missing_cells: u64,
    pub cells: u64,
}

impl Table {
    pub fn new(manifest: &Manifest) -> Self {
        let rows = manifest.labels().len();
        let text = |label: Option<&str>| printable(label.unwrap_or_default()).into();
        let series = manifest.files().filter_map(|file| file.series);
        let all_decimals = series.clone().map(|series| decimals(&series));
        Self {
            rows: rows as u64,
            label_name: text(manifest.label_name()),
            first_label: text(manifest.label(0)),
            last_label: text(manifest.label(rows.saturating_sub(1))),
            fewest_decimals: all_decimals.clone().min().unwrap_or(0),
            most_decimals: all_decimals.max().unwrap_or(0),
            missing_cells: series.map(|series| missing_cells(&series)).sum(),
            cells: rows as u64 * manifest.file_count() as u64,
        }
    }

    /// "2", or "0–4" where the series differ.
    pub fn decimals(&self) -> String {
        if self.fewest_decimals == self.most_decimals {
            return self.most_decimals.to_string();
        }
        format!("{}–{}", self.fewest_decimals, self.most_decimals)
    }
}

/// The digits after the point. A series of round thousands has a negative scale, and none.
pub fn decimals(series: &Series) -> u64 {
    series.scale.max(0) as u64
}

pub fn missing_cells(series: &Series) -> u64 {
    series.missing.iter().map(|byte| u64::from(byte.count_ones())).sum()
}
