//! What the replicas claim to hold of one dataset, and what their claims add up to.

use std::{cmp::Ordering, collections::BTreeSet};

use blindsum_core::{Digest, protocol::Info};

use super::Claim;
use crate::{Error, Failure, Result, internal::remedy::Remedy};

/// What all replicas say of one dataset.
#[derive(Default)]
pub struct Survey {
    pub claims: Vec<Claim>,
    pub failures: Vec<Failure>,
    /// The size of the replies.
    pub received_bytes: u64,
}

/// Replies, each with its replica's place in the policy.
pub type Replies<T> = [(usize, Result<T, Failure>)];

impl Survey {
    pub fn of(replies: &Replies<Claim>) -> Self {
        let mut survey = Self::default();
        for (_, reply) in replies {
            match reply {
                Ok(claim) => survey.claims.push(claim.clone()),
                Err(failure) => survey.failures.push(failure.clone()),
            }
        }
        survey.claims.sort_by_key(|claim| claim.replica);
        survey
    }

    /// What each replica says of itself, with its place in the policy.
    pub fn infos(&self) -> impl Iterator<Item = (usize, &Info)> {
        self.claims.iter().map(|claim| (claim.replica, &*claim.info))
    }

    /// The replicas that list `newer` as newer than `older`.
    pub fn witnesses(&self, newer: Digest, older: Digest) -> usize {
        self.claims
            .iter()
            .filter(|claim| claim.compare(newer, older) == Some(Ordering::Greater))
            .count()
    }

    pub fn holders(&self, version: Digest) -> impl Iterator<Item = &Claim> + Clone {
        self.claims.iter().filter(move |claim| claim.holds(version))
    }

    /// `Greater` if most of the replicas that hold both versions list `a` as the newer.
    pub fn vote(&self, a: Digest, b: Digest) -> Ordering {
        vote(&self.claims, a, b)
    }

    /// The newest of the versions that `quorum` replicas hold.
    pub fn newest(&self, quorum: usize) -> Option<Digest> {
        let newer = |best, next| if self.vote(next, best).is_gt() { next } else { best };
        self.candidates(quorum).into_iter().reduce(newer)
    }

    /// The versions that `quorum` replicas hold. A tied vote goes to the one that comes first here,
    /// which is the one that stands higher in some list.
    pub(super) fn candidates(&self, quorum: usize) -> Vec<Digest> {
        let held = self.claims.iter().flat_map(Claim::held);
        let mut candidates: Vec<_> =
            held.filter(|&(version, _)| self.holders(version).count() >= quorum).collect();
        candidates.sort_unstable_by_key(|&(version, age)| (age, version));
        candidates.into_iter().map(|(version, _)| version).collect()
    }

    /// The one version, among those that any replica holds, whose id starts with `prefix`.
    pub fn complete(self, dataset: &str, prefix: &str) -> Result<Digest> {
        let listed = self.claims.iter().flat_map(Claim::held).map(|(version, _)| version);
        let matching: BTreeSet<_> =
            listed.filter(|id| id.to_string().starts_with(prefix)).collect();
        let fact = match matching.len() {
            1 => return Ok(*matching.first().expect("there is one")),
            0 if self.claims.iter().all(|claim| claim.newest.is_none()) => {
                return Err(self.disagreement(dataset, None, 1));
            }
            0 => format!("no replica holds a version that starts with {prefix}"),
            _ => format!("several versions start with {prefix}, so give more of the id"),
        };
        Err(Error::advised(fact, Remedy::ListVersions))
    }

    /// Explains why fewer than `needed` replicas hold one version, or the one that is `wanted`.
    pub fn disagreement(self, dataset: &str, wanted: Option<Digest>, needed: usize) -> Error {
        if self.claims.len() >= needed {
            if self.claims.iter().all(|claim| claim.newest.is_none()) {
                return Error::UnknownDataset { name: dataset.into() };
            }
            if let Some(version) = wanted.filter(|&wanted| self.holders(wanted).count() == 0) {
                return Error::UnknownVersion { version };
            }
        }
        let mut failures = self.failures;
        for claim in &self.claims {
            if wanted.is_some_and(|wanted| claim.holds(wanted)) {
                continue;
            }
            let mut holding = match claim.newest {
                Some(newest) => format!("is at version {}", newest.short()),
                None => format!("has no dataset {dataset:?}"),
            };
            if let Some(wanted) = wanted {
                holding = format!("lacks version {}, and {holding}", wanted.short());
            }
            failures.push(claim.failure(&holding));
        }
        Error::Unavailable { needed, failures }
    }
}

/// `Greater` if most of the `claims` that hold both versions have `a` as the newer.
pub(super) fn vote(claims: &[Claim], a: Digest, b: Digest) -> Ordering {
    let opinions = claims.iter().filter_map(|claim| claim.compare(a, b));
    let balance: isize = opinions.map(|opinion| opinion as isize).sum();
    balance.cmp(&0)
}
