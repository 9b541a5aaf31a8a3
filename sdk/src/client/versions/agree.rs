//! Settles on the version that a reader uses.

use blindsum_core::Digest;

use super::survey::{Claim, Survey};
use crate::{Client, Error, Result, Warning, remedy::Remedy};

/// A version, and the replicas that will serve it.
pub struct Agreement {
    pub version: Digest,
    pub holders: Vec<Claim>,
    pub warnings: Vec<Warning>,
    /// The size of the replies that it rests on.
    pub received_bytes: u64,
}

/// `pinned`, or else the newest version that `vouchers` replicas hold.
fn choose(survey: &Survey, pinned: Option<Digest>, vouchers: usize) -> Option<Digest> {
    pinned.or_else(|| survey.newest(vouchers))
}

impl Client {
    /// Takes the newest version that more than T and more than B replicas hold, so that neither the
    /// colluders nor the liars can have made it up. If too few hold that one to serve it, it is an
    /// error: to fall back would let one liar hide a version. An honest replica with a still newer
    /// one is either heard or left out, and both bring a warning.
    pub(in crate::client) async fn agree(
        &self,
        dataset: &str,
        pinned: Option<Digest>,
    ) -> Result<Agreement> {
        let links = self.links();
        let trust = self.trust();
        let quorum = trust.quorum().min(links.len());
        let vouchers = (trust.collude.max(trust.liars) + 1).min(quorum);
        let servable = |survey: &Survey| {
            choose(survey, pinned, vouchers)
                .filter(|&version| survey.holders(version).count() >= quorum)
        };
        let enough = |survey: &Survey| {
            let only_spares_left = survey.claims.len() + trust.spare >= links.len();
            only_spares_left && servable(survey).is_some()
        };
        let survey = self.survey(dataset, enough).await?;
        let Some(version) = servable(&survey) else {
            let wanted = choose(&survey, pinned, vouchers);
            return Err(self.disagreement(survey, dataset, wanted, quorum));
        };

        let received_bytes = survey.claims.iter().map(|claim| claim.received_bytes).sum();
        let mut warnings: Vec<_> = survey.failures.into_iter().map(Warning::LeftOut).collect();
        let mut holders = Vec::new();
        let mut others = Vec::new();
        for claim in survey.claims {
            let link = &links[claim.replica];
            if let Some(newest) = claim.newest.filter(|&newest| newest != version) {
                others.push((link.url().to_owned(), newest));
            }
            if claim.holds(version) {
                holders.push(claim);
            } else {
                let lacking = link.failure(format!("lacks version {}", version.short()));
                warnings.push(Warning::LeftOut(lacking.advise(Remedy::Sync)));
            }
        }
        if pinned.is_none() && !others.is_empty() {
            warnings.push(Warning::VersionsDiffer { using: version, others });
        }
        Ok(Agreement { version, holders, warnings, received_bytes })
    }

    /// Explains why `survey` gave no version, or not the one that is `wanted`.
    pub(in crate::client) fn disagreement(
        &self,
        survey: Survey,
        dataset: &str,
        wanted: Option<Digest>,
        needed: usize,
    ) -> Error {
        if survey.claims.len() >= needed {
            if survey.claims.iter().all(|claim| claim.newest.is_none()) {
                return Error::UnknownDataset { name: dataset.into() };
            }
            if let Some(version) = wanted.filter(|&wanted| survey.holders(wanted).count() == 0) {
                return Error::UnknownVersion { version };
            }
        }
        let mut failures = survey.failures;
        for claim in &survey.claims {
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
            failures.push(self.links()[claim.replica].failure(holding));
        }
        Error::Unavailable { needed, failures }
    }
}
