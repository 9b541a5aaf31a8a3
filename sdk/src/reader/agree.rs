//! The vote on which version a reader uses.
//!
//! It takes the newest version that more than T and more than B replicas hold, so that neither the
//! colluders nor the liars can have made it up. If too few hold that one to serve it, it is an error:
//! to fall back would let one liar hide a version. An honest replica with a still newer one is either
//! heard or left out, and both bring a warning.

use blindsum_core::Digest;

use super::{Claim, Policy, Shown, Survey};
use crate::{Result, Warning, internal::remedy::Remedy};

/// A version, and the replicas that will serve it.
pub struct Agreement {
    pub version: Digest,
    pub holders: Vec<Claim>,
    pub warnings: Vec<Warning>,
    /// The size of the replies that it rests on.
    pub received_bytes: u64,
}

impl Policy {
    /// Whether the vote can go ahead without the replicas that have yet to reply.
    pub fn can_agree(&self, survey: &Survey, pinned: Option<Digest>) -> bool {
        self.only_spares_left(survey.claims.len()) && self.servable(survey, pinned).is_some()
    }

    /// Whether the latest statement so far can be used without the replicas that have yet to reply.
    pub fn can_agree_on_latest(&self, survey: &Survey, shown: &Shown) -> bool {
        let latest = shown.all().max_by_key(|statement| statement.sequence());
        latest.is_some_and(|latest| self.can_agree(survey, Some(latest.version())))
    }

    /// Settles on `pinned`, or else on what the vote gives.
    pub fn agree(
        &self,
        dataset: &str,
        survey: Survey,
        pinned: Option<Digest>,
    ) -> Result<Agreement> {
        let Some(version) = self.servable(&survey, pinned) else {
            let wanted = self.wanted(&survey, pinned);
            return Err(survey.disagreement(dataset, wanted, self.quorum()));
        };
        let mut warnings: Vec<_> = survey.failures.into_iter().map(Warning::LeftOut).collect();
        let mut holders = Vec::new();
        let mut others = Vec::new();
        for claim in survey.claims {
            if let Some(newest) = claim.newest.filter(|&newest| newest != version) {
                others.push((claim.url.to_string(), newest));
            }
            if claim.holds(version) {
                holders.push(claim);
            } else {
                let lacking = claim.failure(&format!("lacks version {}", version.short()));
                warnings.push(Warning::LeftOut(lacking.advise(Remedy::Sync)));
            }
        }
        if pinned.is_none() && !others.is_empty() {
            warnings.push(Warning::VersionsDiffer { using: version, others });
        }
        Ok(Agreement { version, holders, warnings, received_bytes: survey.received_bytes })
    }

    /// The replicas that must hold a version. One alone is enough to list its files.
    pub fn quorum(&self) -> usize {
        self.trust.quorum().min(self.replicas.len())
    }

    /// The replicas that must hold a version before it counts in the vote.
    pub fn vouchers(&self) -> usize {
        (self.trust.collude.max(self.trust.liars) + 1).min(self.quorum())
    }

    pub(super) fn can_serve(&self, survey: &Survey, version: Digest) -> bool {
        survey.holders(version).count() >= self.quorum()
    }

    fn wanted(&self, survey: &Survey, pinned: Option<Digest>) -> Option<Digest> {
        pinned.or_else(|| survey.newest(self.vouchers()))
    }

    fn servable(&self, survey: &Survey, pinned: Option<Digest>) -> Option<Digest> {
        self.wanted(survey, pinned).filter(|&wanted| self.can_serve(survey, wanted))
    }
}
