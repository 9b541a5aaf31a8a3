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

/// `pinned` or else the newest version, if `quorum` replicas hold it.
fn choose(survey: &Survey, pinned: Option<Digest>, quorum: usize) -> Option<Digest> {
    match pinned {
        Some(version) => (survey.holders(version).count() >= quorum).then_some(version),
        None => survey.newest(quorum),
    }
}

impl Client {
    /// More than T + B replicas vouch for the chosen version, so an honest one is among them. An
    /// honest replica with a newer one is either heard or left out, and both bring a warning.
    pub(in crate::client) async fn agree(
        &self,
        dataset: &str,
        pinned: Option<Digest>,
    ) -> Result<Agreement> {
        let links = self.links();
        let trust = self.trust();
        let quorum = trust.quorum().min(links.len());
        let enough = |survey: &Survey| {
            let only_spares_left = survey.claims.len() + trust.spare >= links.len();
            only_spares_left && choose(survey, pinned, quorum).is_some()
        };
        let survey = self.survey(dataset, enough).await?;
        let Some(version) = choose(&survey, pinned, quorum) else {
            return Err(self.disagreement(survey, dataset, pinned, quorum));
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

    /// Explains why `survey` gave no version.
    pub(in crate::client) fn disagreement(
        &self,
        survey: Survey,
        dataset: &str,
        pinned: Option<Digest>,
        needed: usize,
    ) -> Error {
        if survey.claims.len() >= needed {
            if survey.claims.iter().all(|claim| claim.newest.is_none()) {
                return Error::UnknownDataset { name: dataset.into() };
            }
            if let Some(version) = pinned.filter(|&pinned| survey.holders(pinned).count() == 0) {
                return Error::UnknownVersion { version };
            }
        }
        let mut failures = survey.failures;
        for claim in &survey.claims {
            let holding = match claim.newest {
                Some(newest) => format!("is at version {}", newest.short()),
                None => format!("has no dataset {dataset:?}"),
            };
            failures.push(self.links()[claim.replica].failure(holding));
        }
        Error::Unavailable { needed, failures }
    }
}
