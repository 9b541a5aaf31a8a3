//! What a retrieval cost. It holds nothing of the function.

use blindsum_core::{Digest, Field};
use serde::{Serialize, Serializer};

use crate::{Scheme, Warning};

/// The account of one retrieval. If replicas dropped out, the scheme and its shape are those of the
/// replicas that remained.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Report {
    /// The version that was read.
    pub version: Digest,
    /// The field of the queries.
    pub field: Field,
    /// The scheme.
    pub scheme: Scheme,
    /// N: the replicas that were asked.
    pub replicas: usize,
    /// The number of files, functions or keys, padding included.
    pub functions: usize,
    /// For a lookup in split queries, the groups in each of their three rows.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub groups: Option<u32>,
    /// The shards that were asked. There is one, unless a replica wants more.
    pub shards: usize,
    /// L, for one window of one function.
    pub layers: u64,
    /// Q, for one window of one function.
    pub rows: u64,
    /// L / Q.
    pub rate: f64,
    /// The highest rate that any scheme can reach.
    pub capacity: f64,
    /// The bodies that were received when the dataset was opened: the lists of versions, and the
    /// manifest or header unless it was cached. Every retrieval from one handle reports the same.
    pub setup_bytes: u64,
    /// The bodies of the queries, as measured. A repeated request counts once.
    pub sent_bytes: u64,
    /// The bodies of the answers, as measured.
    pub received_bytes: u64,
    /// What a scheme at capacity would download.
    pub bound_bytes: u64,
    /// What downloading everything would cost.
    pub dataset_bytes: u64,
    /// The addresses of the replicas that were asked.
    pub asked: Vec<String>,
    /// The addresses of the replicas that lied or were left out.
    pub faulty: Vec<String>,
    /// What each of them did, and anything else amiss.
    #[serde(serialize_with = "as_text")]
    pub warnings: Vec<Warning>,
}

fn as_text<S: Serializer>(warnings: &[Warning], serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_seq(warnings.iter().map(Warning::to_string))
}
