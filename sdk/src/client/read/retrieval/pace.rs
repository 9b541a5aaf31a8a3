//! How much of a retrieval is under way at once. It follows from public sizes and limits alone.

use blindsum_core::{
    Kind,
    protocol::{Ability, Limits},
};

use super::roster::{Lineup, Roster};
use crate::{Result, Scheme, client::read::version::OpenVersion, scheme::Workload};

/// The most bytes of queries, or of answers, that the requests in flight should hold.
const MEMORY: u64 = 48 << 20;
const MOST_IN_FLIGHT: u64 = 4;

/// No replica's limits can cut the windows of a lookup shorter than this.
const SHORTEST_WINDOW: u64 = 64;

pub struct Pace {
    pub window_length: u64,
    pub units_in_query: usize,
    /// At each replica.
    pub queries_in_flight: usize,
}

impl Pace {
    /// The pace for so many `units` that suits our memory and every replica's limits. A replica that
    /// can take no query at all is left out.
    pub fn new(version: &OpenVersion, roster: &Roster, units: usize) -> Result<Self> {
        let Lineup { mut workload, estimate, replicas } = roster.lineup()?;
        let fitting = |workload: &Workload, limits: &Limits| {
            workload.most_units(estimate.shape, &version.dimensions, limits)
        };
        let mut ours = Limits::default();
        ours.body_bytes = MEMORY / replicas.len() as u64;
        ours.answer_bytes = ours.body_bytes;
        let holders = &version.agreement.holders;
        // The windows of records can be of any length. Those of other kinds stay aligned.
        let is_records = version.dimensions.kind() == Kind::Records;
        let shortest =
            if is_records { SHORTEST_WINDOW } else { version.dimensions.window_length() };
        for limits in holders.iter().map(|claim| &claim.info.limits).chain([&ours]) {
            workload = shortened(workload, shortest, |workload| fitting(workload, limits) > 0);
        }
        let in_memory = fitting(&workload, &ours).max(1);

        // Half of the memory, so that one query can be decoded while another is answered. A batch
        // has a seed of its own, and so a query of its own.
        let most_in_query = if workload.groups.is_some() { 1 } else { units as u64 };
        let mut in_query = (in_memory / 2).clamp(1, most_in_query);
        let mut in_flight = MOST_IN_FLIGHT;
        for claim in holders {
            let leave_out = |reason| {
                roster.leave_out(claim.replica, roster.link(claim.replica).failure(reason));
            };
            in_flight = in_flight.min(claim.info.limits.queries);
            let accepted = fitting(&workload, &claim.info.limits);
            if estimate.scheme == Scheme::Dpf && !claim.info.can(Ability::Dpf) {
                leave_out(
                    "cannot answer the dpf scheme; use another, or ask its operator to upgrade",
                );
            } else if accepted == 0 {
                leave_out("has limits too low for this query; ask its operator to raise them");
            } else {
                in_query = in_query.min(accepted);
            }
        }
        Ok(Self {
            window_length: workload.window_length,
            units_in_query: in_query as usize,
            queries_in_flight: in_flight.min(in_memory / in_query).max(1) as usize,
        })
    }
}

/// `workload` with its windows halved until it `fits`, or as it is if even the `shortest` would not.
fn shortened(workload: Workload, shortest: u64, fits: impl Fn(&Workload) -> bool) -> Workload {
    let mut shorter = workload;
    while !fits(&shorter) {
        shorter.window_length /= 2;
        if shorter.window_length < shortest {
            return workload;
        }
    }
    shorter
}
