//! Admits a retrieval, and keeps one replica's limits from multiplying its cost for everyone.
//!
//! Every replica gets queries of one shape, so the strictest limits set the number of queries to all.
//! The *cost* of a retrieval is its bytes, and a fixed amount for each request. Its *fair* cost is
//! what it would be if no replica had limits of its own. The replicas are ranked by the cost of
//! following each alone, and the cheapest are kept while their joint cost stays within a factor of the
//! fair one. All of this follows from public sizes.

use std::ops::Deref;

use blindsum_core::Field;

use super::{Claim, Version, pace::Pace, signed::check_unexpired};
use crate::{Error, Failure, Result, Warning};

/// A replica that multiplies the cost by more is left out, or named if the others are too few.
const FAIR_FACTOR: u64 = 16;

/// Past this it is left out, even if the retrieval then fails. The most shards alone stay within it.
const LARGEST_FACTOR: u64 = 1024;

/// A cost up to this is accepted, whatever its factor.
const SMALL_COST: u64 = 64 << 20;

/// What a request costs beside its bodies.
const REQUEST_BYTES: u64 = 1 << 10;

/// A lookup gets a warning if it moves over this many times its whole list,
const NOTABLE_FACTOR: u64 = 2;
/// and over this many bytes. With two replicas, one key in a short list already moves more than it.
const NOTABLE_BYTES: u64 = 1 << 20;

/// The public size of a retrieval.
#[derive(Clone, Copy)]
pub enum Demand {
    /// A number of files or functions, in a field.
    Functions(usize, Field),
    /// A number of buckets to look in, padding included.
    Keys(usize),
}

/// A version that is fit for one retrieval, with only the replicas that will take part in it.
#[derive(Clone)]
pub struct Admitted(Version);

impl Deref for Admitted {
    type Target = Version;

    fn deref(&self) -> &Version {
        &self.0
    }
}

impl Version {
    /// Admits a retrieval at the time `now`, in seconds. New warnings come after the version's own.
    pub fn admit(&self, demand: Demand, now: u64) -> Result<Admitted> {
        if let Some(statement) = &self.statement {
            check_unexpired(statement, now)?;
        }
        let mut admitted = self.among_the_fair(demand)?;
        let bytes = admitted.traffic(demand).bytes;
        let list_bytes = self.dimensions.total_bytes();
        let is_notable = bytes > list_bytes.saturating_mul(NOTABLE_FACTOR).max(NOTABLE_BYTES);
        if matches!(demand, Demand::Keys(_)) && is_notable {
            let costly = Warning::Costly { bytes, list_bytes };
            admitted.warnings = admitted.warnings.iter().cloned().chain([costly]).collect();
        }
        Ok(Admitted(admitted))
    }

    /// The version without the holders whose limits would multiply the cost.
    fn among_the_fair(&self, demand: Demand) -> Result<Self> {
        let cost_of = |holders: &[Claim]| self.held_by(holders).cost(demand);
        if self.cost(demand) <= SMALL_COST {
            return Ok(self.clone());
        }
        let fair = cost_of(&[]).max(1);
        let mut ranked = self.holders.to_vec();
        ranked.sort_by_cached_key(|claim| cost_of(std::slice::from_ref(claim)));
        let most_within = |factor: u64| {
            let bound = fair.saturating_mul(factor).max(SMALL_COST);
            (1..=ranked.len()).rev().find(|&count| cost_of(&ranked[..count]) <= bound).unwrap_or(0)
        };
        let complaint =
            |place: usize| overburdens(&ranked[place], cost_of(&ranked[..=place]) / fair);

        let needed = self.policy.trust.quorum();
        let cheap = most_within(FAIR_FACTOR);
        let kept = if cheap >= needed { cheap } else { most_within(LARGEST_FACTOR) };
        let left_out = (kept..ranked.len()).map(complaint);
        if kept < needed {
            return Err(Error::Unavailable { needed, failures: left_out.collect() });
        }
        let mut warnings = self.warnings.to_vec();
        warnings.extend((cheap..kept).map(complaint).map(Warning::About));
        warnings.extend(left_out.map(Warning::LeftOut));
        let mut holders = ranked[..kept].to_vec();
        holders.sort_by_key(|claim| claim.replica);
        Ok(Self { warnings: warnings.into(), ..self.held_by(&holders) })
    }

    fn held_by(&self, holders: &[Claim]) -> Self {
        Self { holders: holders.into(), ..self.clone() }
    }

    fn cost(&self, demand: Demand) -> u64 {
        let Traffic { bytes, requests } = self.traffic(demand);
        bytes.saturating_add(requests.saturating_mul(REQUEST_BYTES))
    }

    /// The traffic under the holders' limits. A retrieval that cannot run has none, and gives its own
    /// error later.
    fn traffic(&self, demand: Demand) -> Traffic {
        let keys = || self.workload(self.smallest_field());
        let mut workload = match demand {
            Demand::Functions(count, field) => self.workload(field).plain_rows(count),
            Demand::Keys(count) if self.splits(count) => keys().split_rows(count),
            Demand::Keys(count) => keys().plain_rows(count),
        };
        let Ok(estimate) = workload.under(self.policy.scheme) else { return Traffic::default() };
        let pace = Pace::new(self, workload, estimate, workload.units as usize);
        workload.window_length = pace.window_length;
        let bytes = workload.estimate(estimate.scheme).map_or(0, |cost| cost.total_bytes());
        let requests = pace.step_count().saturating_mul(workload.setting.replicas as u64);
        Traffic { bytes, requests }
    }
}

#[derive(Default)]
struct Traffic {
    /// The bodies of all queries and answers.
    bytes: u64,
    requests: u64,
}

fn overburdens(claim: &Claim, factor: u64) -> Failure {
    claim.failure(&format!(
        "its limits make this retrieval {factor} times as costly; ask its operator to raise them \
         and its size of shards, or use another replica"
    ))
}
