//! Cuts a retrieval into steps, and says how many are under way at once. It follows from public sizes
//! and limits alone.

use std::ops::Range;

use blindsum_core::{
    Kind, Window,
    internal::Shard,
    protocol::{Ability, Limits},
};

use super::Version;
use crate::{
    Failure, Scheme,
    scheme::{Estimate, Workload},
};

/// The most bytes of queries, or of answers, that the requests in flight should hold.
const MEMORY: u64 = 48 << 20;
const MOST_IN_FLIGHT: u64 = 4;

/// No replica's limits can cut the windows of a lookup shorter than this.
const SHORTEST_WINDOW: u64 = 64;

const LACKS_DPF: &str = "cannot answer the dpf scheme; use another, or ask its operator to upgrade";
const TOO_STRICT: &str = "has limits too low for this query; ask its operator to raise them";

/// What one query to each replica covers.
#[derive(Clone)]
pub struct Step {
    pub window: Window,
    pub shard: Shard,
    pub units: Range<usize>,
}

pub struct Pace {
    workload: Workload,
    units: usize,
    units_in_query: usize,
    pub window_length: u64,
    /// At each replica.
    pub queries_in_flight: usize,
    /// The replicas that can take no query at all.
    pub unfit: Vec<(usize, Failure)>,
}

impl Pace {
    /// The pace for a number of `units` that suits our memory and the limits of every holder.
    pub fn new(
        version: &Version,
        mut workload: Workload,
        estimate: Estimate,
        units: usize,
    ) -> Self {
        let fitting = |workload: &Workload, limits: &Limits| {
            workload.most_units(estimate.shape, &version.dimensions, limits)
        };
        let mut ours = Limits::default();
        ours.body_bytes = MEMORY / workload.setting.replicas as u64;
        ours.answer_bytes = ours.body_bytes;
        // The windows of records can be of any length. Those of other kinds stay aligned.
        let is_records = version.dimensions.kind() == Kind::Records;
        let shortest =
            if is_records { SHORTEST_WINDOW } else { version.dimensions.window_length() };
        for limits in version.holders.iter().map(|claim| &claim.info.limits).chain([&ours]) {
            workload = shortened(workload, shortest, |workload| fitting(workload, limits) > 0);
        }
        let in_memory = fitting(&workload, &ours).max(1);

        // Half of the memory, so that one query can be decoded while another is answered. A batch
        // has a seed of its own, and so a query of its own.
        let most_in_query = if workload.groups.is_some() { 1 } else { units as u64 };
        let mut in_query = (in_memory / 2).min(most_in_query).max(1);
        let mut in_flight = MOST_IN_FLIGHT;
        let mut unfit = Vec::new();
        for claim in version.holders.iter() {
            in_flight = in_flight.min(claim.info.limits.queries);
            let accepted = fitting(&workload, &claim.info.limits);
            if estimate.scheme == Scheme::Dpf && !claim.info.can(Ability::Dpf) {
                unfit.push((claim.replica, claim.failure(LACKS_DPF)));
            } else if accepted == 0 {
                unfit.push((claim.replica, claim.failure(TOO_STRICT)));
            } else {
                in_query = in_query.min(accepted);
            }
        }
        Self {
            workload,
            units,
            units_in_query: in_query as usize,
            window_length: workload.window_length,
            queries_in_flight: in_flight.min(in_memory / in_query).max(1) as usize,
            unfit,
        }
    }

    /// Every shard of every unit of every window. Each step is made only when it is asked for.
    pub fn steps(&self) -> impl Iterator<Item = Step> + Send + use<> {
        let Self { workload, units, units_in_query, .. } = *self;
        workload.windows().flat_map(move |window| {
            (0..units).step_by(units_in_query).flat_map(move |first| {
                let units = first..units.min(first + units_in_query);
                workload.shards().map(move |shard| Step { window, shard, units: units.clone() })
            })
        })
    }

    pub fn step_count(&self) -> u64 {
        let windows = self.workload.window_count();
        let queries = self.units.div_ceil(self.units_in_query) as u64;
        windows.saturating_mul(queries).saturating_mul(self.workload.shards().len() as u64)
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
