//! How many layers, rows and terms a scheme takes, and how many functions then fit in a query.

use blindsum_core::{Query, protocol::Limits};

use super::Setting;

/// The size of a scheme's queries, for one window of one function.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Shape {
    /// L: the layers that the window is cut into.
    pub layers: u64,
    /// Q: the rows of all replicas together. Each gets an equal part.
    pub rows: u64,
    /// The terms in each row.
    pub terms_in_row: u64,
}

impl Shape {
    /// L / Q: the result's share of the download.
    pub fn rate(&self) -> f64 {
        self.layers as f64 / self.rows as f64
    }

    /// The rows that one replica gets for each function.
    pub(super) fn rows_per_replica(&self, setting: &Setting) -> u64 {
        self.rows / setting.replicas as u64
    }

    /// The terms that one replica gets for each function.
    pub(super) fn terms_per_replica(&self, setting: &Setting) -> u64 {
        self.rows_per_replica(setting).saturating_mul(self.terms_in_row)
    }

    /// The size of a query to one replica for one function of `dataset`.
    pub(super) fn query_bytes(&self, setting: &Setting, dataset: &str) -> u64 {
        let rows = self.rows_per_replica(setting);
        let terms = self.terms_per_replica(setting);
        Query::encoded_size(dataset, setting.field, setting.files, rows, terms)
    }

    /// How many functions fit in one query, going by its counts and its size.
    pub(super) fn most_functions(&self, setting: &Setting, limits: &Limits) -> u64 {
        if self.layers > limits.layers {
            return 0;
        }
        let longest_name = "x".repeat(64);
        let by_rows = limits.rows / self.rows_per_replica(setting);
        let by_terms = limits.terms / self.terms_per_replica(setting);
        let by_size = limits.body_bytes / self.query_bytes(setting, &longest_name);
        by_rows.min(by_terms).min(by_size)
    }
}
