//! An update without a key, where the commit decides between two writers.
//!
//! The base is what the vote gives. Each replica commits only if its current version is still the one
//! that it showed, which must be the base or an older one.

use blindsum_core::Digest;

use super::{ATTEMPTS, Updated, Writer, patch::Rewrite, step_back};
use crate::{
    Error, Result,
    client::{Condition, publish::upload::Upload},
    failure::Cause,
    internal::remedy::Remedy,
    reader::{Claim, Survey},
};

impl Writer<'_> {
    pub(super) async fn run_unsigned(&self) -> Result<Updated> {
        let policy = self.client.policy();
        let mut obstacle = self.outrun();
        let mut sent_bytes = 0;
        for _ in 0..ATTEMPTS {
            let (survey, _) =
                self.client.vote(self.dataset, policy.vouchers(), &[], |_| false).await?;
            let order = self.in_order(&survey)?;
            let Some(base) = survey.newest(policy.vouchers()) else {
                return Err(survey.disagreement(self.dataset, None, policy.vouchers()));
            };
            let rewrite = self.rewrite(base, &survey).await?;
            match check_none_ahead(&survey, base, rewrite.version()) {
                // Another writer may be halfway through the replicas.
                Err(error) => obstacle = error,
                Ok(()) if self.is_dry_run => return Ok(rewrite.outcome(0)),
                Ok(()) if self.commit(&rewrite, &order, &mut sent_bytes).await? => {
                    self.keep_pages(&rewrite).await;
                    return Ok(rewrite.outcome(sent_bytes));
                }
                Ok(()) => obstacle = self.outrun(),
            }
            step_back().await;
        }
        Err(obstacle)
    }

    /// Commits on one replica after another. It gives `false` if another writer got to one first.
    async fn commit(
        &self,
        rewrite: &Rewrite<'_>,
        order: &[&Claim],
        sent_bytes: &mut u64,
    ) -> Result<bool> {
        let version = rewrite.version();
        let supply = rewrite.supply();
        let mut reached = Vec::new();
        for claim in order {
            if claim.newest != Some(version) {
                let upload =
                    Upload::new(self.client, self.dataset, rewrite.contents.clone(), &supply);
                let link = &self.client.links()[claim.replica];
                let outcome =
                    upload.to(link, &claim.info, claim.newest.map(Condition::IsAt)).await?;
                *sent_bytes += upload.sent_bytes();
                match outcome {
                    Ok(()) => {}
                    Err(failure) if failure.cause == Cause::Overtaken => return Ok(false),
                    Err(failure) => {
                        return Err(Error::Incomplete {
                            version,
                            reached,
                            failures: vec![failure],
                        });
                    }
                }
            }
            reached.push(claim.url.to_string());
        }
        Ok(true)
    }
}

/// Refuses to replace a version that may hold changes which `base` lacks, unless it is `ours`.
fn check_none_ahead(survey: &Survey, base: Digest, ours: Digest) -> Result<()> {
    for claim in &survey.claims {
        let is_safe = |top: &Digest| [base, ours].contains(top) || survey.vote(base, *top).is_gt();
        if let Some(top) = claim.newest.filter(|top| !is_safe(top)) {
            let fact = format!(
                "{} is at version {}, which too few replicas hold, and its changes would be lost",
                claim.url,
                top.short()
            );
            return Err(Error::advised(fact, Remedy::Reunite));
        }
    }
    Ok(())
}
