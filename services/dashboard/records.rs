//! What there is to show of records. Their keys are not stored, so none can be listed.

use std::sync::Arc;

use blindsum_core::{
    Field, Query,
    internal::records::{Buckets, Header, Levels, Values},
    name::printable,
};

pub struct Records {
    pub header: Arc<Header>,
    pub empty_buckets: usize,
    /// The most keys in one bucket.
    pub most_keys: u64,
    /// The bytes that one of two replicas receives for one key: a query for each window.
    pub query_bytes: u64,
}

impl Records {
    pub fn new(dataset: &str, buckets: &Buckets) -> Self {
        let dimensions = buckets.header().dimensions();
        let windows = dimensions.padded_length().div_ceil(dimensions.window_length());
        let rows = buckets.header().layout().keying.rows() as _;
        let one_query =
            Query::encoded_size(dataset, Field::GF2, dimensions.file_count(), rows, rows);
        let keys = buckets.list().iter().map(|bucket| u64::from(bucket.keys));
        Self {
            header: buckets.header().clone(),
            empty_buckets: keys.clone().filter(|&keys| keys == 0).count(),
            most_keys: keys.max().unwrap_or(0),
            query_bytes: windows * one_query,
        }
    }

    pub fn buckets(&self) -> u64 {
        self.header.layout().buckets() as u64
    }

    /// The bytes that each replica answers with: for each level, a proof and the longest bucket.
    pub fn answer_bytes(&self) -> u64 {
        self.header.dimensions().longest() * self.header.layout().keying.rows() as u64
    }

    /// The bytes that both replicas together move for one key.
    pub fn lookup_bytes(&self) -> u64 {
        2 * (self.query_bytes + self.answer_bytes())
    }

    pub fn levels(&self) -> Option<&Levels> {
        self.header.layout().keying.levels()
    }

    pub fn form_of_values(&self) -> &'static str {
        match self.header.layout().values {
            Values::None => "None: a plain list",
            Values::Text(_) => "Text",
            Values::Bytes => "Any bytes",
        }
    }

    pub fn columns(&self) -> Vec<String> {
        let columns = self.header.layout().values.columns();
        columns.iter().map(|column| printable(column).into()).collect()
    }

    pub fn case(&self) -> &'static str {
        if self.header.layout().keying.ignores_case() {
            return "Ignored";
        }
        let spelling = self.header.spelling();
        match (spelling.lower, spelling.upper) {
            (1.., 0) => "Matters; no key has a capital",
            (0, 1..) => "Matters; no key has a small letter",
            _ => "Matters",
        }
    }
}
