//! One version of any kind, with the replicas that hold it: all that a retrieval needs to know.

use std::{cmp::Ordering, ops::Range, sync::Arc};

use blindsum_core::{Digest, Field, Vector, internal::Dimensions, protocol::Ability};

use super::{Agreement, Claim, Policy, Sighting, survey::vote};
use crate::{
    Error, Result, Scheme, Statement, Trust, Warning,
    scheme::{Setting, Workload},
};

/// It is cheap to clone.
#[derive(Clone)]
pub struct Version {
    pub policy: Policy,
    /// The name of the dataset.
    pub name: Arc<str>,
    pub id: Digest,
    pub dimensions: Arc<Dimensions>,
    pub holders: Arc<[Claim]>,
    pub warnings: Arc<[Warning]>,
    /// The statement by which it was chosen.
    pub statement: Option<Arc<Statement>>,
    /// The check that found it, unless it was pinned.
    pub sighting: Option<Sighting>,
    /// The bodies that opening it took.
    pub setup_bytes: u64,
    /// If present, retrievals read only these symbols of each file.
    pub span: Option<Range<u64>>,
}

impl Version {
    pub fn new(policy: Policy, name: &str, agreement: Agreement, dimensions: Dimensions) -> Self {
        Self {
            policy,
            name: name.into(),
            id: agreement.version,
            dimensions: dimensions.into(),
            holders: agreement.holders.into(),
            warnings: agreement.warnings.into(),
            statement: None,
            sighting: None,
            setup_bytes: agreement.received_bytes,
            span: None,
        }
    }

    /// Whether its holders have it as newer than `other`.
    pub(super) fn is_newer_than(&self, other: Digest) -> bool {
        vote(&self.holders, self.id, other).is_gt()
    }

    /// Refuses to go from this version back to an older one, as the vote would once replicas have
    /// dropped this one. To return to an older version, most must have it as the newer now. A statement
    /// needs no such check, since it is remembered.
    pub fn check_successor(&self, next: &Self) -> Result<()> {
        let was_older = self.is_newer_than(next.id) && !next.is_newer_than(self.id);
        if next.statement.is_none() && (was_older || vote(&next.holders, self.id, next.id).is_gt())
        {
            let reason = format!("has gone back from version {}", self.id.short());
            let gone_back = next
                .holders
                .iter()
                .filter(|claim| claim.compare(self.id, next.id) != Some(Ordering::Greater));
            let failures = gone_back.map(|claim| claim.failure(&reason)).collect();
            return Err(Error::Unavailable { needed: self.policy.quorum(), failures });
        }
        Ok(())
    }

    /// The field in which to send a function in `field`. The threshold scheme has no use for `gf2`.
    pub fn field_for(&self, field: Field) -> Field {
        let Policy { scheme, trust, .. } = self.policy;
        let uses_threshold = scheme == Some(Scheme::Threshold) || trust != Trust::default();
        if field == Field::GF2 && uses_threshold { Field::GF256 } else { field }
    }

    /// The smallest field in which one file can be asked for.
    pub fn smallest_field(&self) -> Field {
        let kind = self.dimensions.kind();
        let smallest = self.field_for(Field::GF2);
        if smallest == Field::GF2 && kind.is_queried_in(smallest) { smallest } else { kind.field() }
    }

    /// What decides the cost of one function in `field`, with all of the policy's replicas.
    pub fn workload(&self, field: Field) -> Workload {
        let replicas = self.policy.replicas.len();
        let setting = Setting::new(field, self.dimensions.file_count(), replicas);
        let mut workload = Workload::over(&self.dimensions, setting.with_trust(self.policy.trust));
        if let Some(span) = &self.span {
            workload = workload.within(&self.dimensions, span);
        }
        match self.shard_bytes() {
            Some(bytes) => workload.sharded(&self.dimensions, bytes),
            None => workload,
        }
    }

    /// Whether a lookup of this many `keys` goes out in split queries, or else in plain rows.
    pub fn splits(&self, keys: usize) -> bool {
        let workload = self.workload(self.smallest_field());
        self.all_can(Ability::Split) && workload.splitting_pays(keys, self.policy.scheme)
    }

    /// A function to send in place of one that does not fit. Replicas cannot tell them apart.
    pub fn cover(&self, field: Field) -> Vector {
        let mut function = Vector::zero(field, self.dimensions.file_count());
        function.set(0, 1).expect("every field has 1");
        function
    }

    /// Whether every replica that holds the version lists `ability`.
    fn all_can(&self, ability: Ability) -> bool {
        self.holders.iter().all(|claim| claim.info.can(ability))
    }

    /// The smallest shards that any replica asks for, if all of them and the scheme can do shards.
    fn shard_bytes(&self) -> Option<u64> {
        let scheme_can = self.policy.scheme.is_none_or(Scheme::hides_zero);
        let asked = self.holders.iter().filter_map(|claim| claim.info.shard_bytes);
        asked.min().filter(|_| scheme_can && self.all_can(Ability::Shards))
    }
}
