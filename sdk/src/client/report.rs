//! What a retrieval cost. It holds nothing of the function.

use blindsum_core::{Digest, Field};
use serde::{Serialize, Serializer};

use super::{Dataset, Warning};
use crate::{
    Scheme,
    scheme::{Estimate, Workload},
};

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
    /// The number of files or functions.
    pub functions: usize,
    /// L, for one window of one function.
    pub layers: u64,
    /// Q, for one window of one function.
    pub rows: u64,
    /// L / Q.
    pub rate: f64,
    /// The highest rate that any scheme can reach.
    pub capacity: f64,
    /// The bodies of the queries, as measured. A repeated request counts once.
    pub sent_bytes: u64,
    /// The bodies of the answers, as measured.
    pub received_bytes: u64,
    /// What a scheme at capacity would download.
    pub bound_bytes: u64,
    /// What downloading everything would cost.
    pub dataset_bytes: u64,
    /// The addresses of the replicas that lied or were left out.
    pub faulty: Vec<String>,
    /// What each of them did, and anything else amiss.
    #[serde(serialize_with = "as_text")]
    pub warnings: Vec<Warning>,
}

impl Report {
    pub(super) fn new(
        dataset: &Dataset,
        workload: &Workload,
        estimate: &Estimate,
        functions: usize,
        (sent_bytes, received_bytes): (u64, u64),
        warnings: Vec<Warning>,
    ) -> Self {
        let at_fault = |url: &&str| {
            warnings.iter().any(|warning| match warning {
                Warning::LeftOut(failure) => failure.replica == *url,
                Warning::Lied { replica } => replica == url,
                Warning::VersionsDiffer { .. } => false,
            })
        };
        let urls = dataset.client.links().iter().map(|link| link.url());
        Self {
            version: dataset.version(),
            field: workload.setting.field,
            scheme: estimate.scheme,
            replicas: workload.setting.replicas,
            functions,
            layers: estimate.shape.layers,
            rows: estimate.shape.rows,
            rate: estimate.shape.rate(),
            capacity: workload.setting.capacity(),
            sent_bytes,
            received_bytes,
            bound_bytes: workload.bound_bytes() * functions as u64,
            dataset_bytes: workload.total_bytes,
            faulty: urls.filter(at_fault).map(String::from).collect(),
            warnings,
        }
    }
}

fn as_text<S: Serializer>(warnings: &[Warning], serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_seq(warnings.iter().map(Warning::to_string))
}
