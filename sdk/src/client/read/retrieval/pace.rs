//! How much of a retrieval is under way at once. It follows from public sizes and limits alone.

use blindsum_core::protocol::Limits;

use super::roster::{Lineup, Roster};
use crate::{Result, client::read::version::OpenVersion};

/// The most bytes of queries, or of answers, that the requests in flight should hold.
const MEMORY: u64 = 48 << 20;
const MOST_IN_FLIGHT: u64 = 4;

pub struct Pace {
    pub functions_in_query: usize,
    /// At each replica.
    pub queries_in_flight: usize,
}

impl Pace {
    /// The pace for `functions` that suits our memory and every replica's limits. A replica whose
    /// limits allow no query at all is left out.
    pub fn new(version: &OpenVersion, roster: &Roster, functions: usize) -> Result<Self> {
        let Lineup { workload, estimate, replicas } = roster.lineup()?;
        let fitting =
            |limits: &Limits| workload.most_functions(estimate.shape, &version.dimensions, limits);
        let mut ours = Limits::default();
        ours.body_bytes = MEMORY / replicas.len() as u64;
        ours.answer_bytes = ours.body_bytes;
        let in_memory = fitting(&ours).max(1);

        // Half of the memory, so that one query can be decoded while another is answered.
        let mut in_query = (in_memory / 2).clamp(1, functions as u64);
        let mut in_flight = MOST_IN_FLIGHT;
        for claim in &version.agreement.holders {
            in_flight = in_flight.min(claim.info.limits.queries);
            let accepted = fitting(&claim.info.limits);
            if accepted == 0 {
                let reason = "has limits too low for this query; ask its operator to raise them";
                roster.leave_out(claim.replica, roster.link(claim.replica).failure(reason));
            } else {
                in_query = in_query.min(accepted);
            }
        }
        let in_flight = in_flight.min(in_memory / in_query).max(1);
        Ok(Self { functions_in_query: in_query as usize, queries_in_flight: in_flight as usize })
    }
}
