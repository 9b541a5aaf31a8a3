//! Decides which version a sync copies, and which replicas it must leave alone.

use blindsum_core::{Digest, protocol::Datasets};
use futures_util::future::join_all;

use super::{SyncPlan, Task};
use crate::{
    Client, Error, Result, Statement, Warning,
    client::{
        limit,
        versions::{Glance, Question, now},
    },
    internal::remedy::Remedy,
    reader::{Claim, Survey},
};

impl Client {
    /// What [`sync`](Self::sync) would do. Nothing is changed until the plan is run. Copying needs
    /// fewer replicas to outvote `liars` than reading does.
    #[doc(hidden)]
    pub async fn plan_sync(
        &self,
        dataset: &str,
        pinned: Option<Digest>,
        liars: usize,
    ) -> Result<SyncPlan> {
        // Of all replicas, not of those that replied, or one could outvote the rest by their absence.
        let quorum = self.links().len().div_ceil(2).max(liars.saturating_add(1));
        let mut signed = None;
        let survey = match pinned {
            Some(version) => self.holders_of(dataset, version).await?,
            None if self.options().publishers.is_empty() => {
                self.vote(dataset, quorum, &[], |_| false).await?.0
            }
            None => {
                let (statement, Glance { survey, shown, .. }) = self.last_signed(dataset).await?;
                signed = Some((statement, shown));
                survey
            }
        };
        let named = pinned.or(signed.as_ref().map(|(statement, _)| statement.version()));
        let chosen = named.or_else(|| survey.newest(quorum));
        let Some(version) = chosen.filter(|&version| survey.holders(version).count() > 0) else {
            check_comparable(&survey)?;
            return Err(survey.disagreement(dataset, named, quorum));
        };
        if named.is_none() {
            check_uncontested(&survey, version, quorum)?;
        }

        let task_for = async |claim: &Claim| {
            if pinned.is_none()
                && let Some(reason) = self.deletion(claim, dataset).await
            {
                return Task::Spare(reason);
            }
            match &signed {
                Some((statement, shown)) if shown.of(claim.replica).contains(statement) => {
                    if claim.newest == Some(version) { Task::Done } else { Task::CopyIfAllowed }
                }
                _ if named.is_some() => Task::Copy,
                _ => task_by_votes(&survey, claim, version, quorum),
            }
        };
        let tasks = join_all(survey.claims.iter().map(task_for)).await;
        let holders: Vec<_> = survey.holders(version).collect();
        let doubt = match holders[..] {
            [only] if named.is_none() && self.links().len() > 1 => Some(Warning::OneVoice {
                replica: self.links()[only.replica].url().into(),
                version,
            }),
            _ => None,
        };
        let unsigned_top = |claim: &Claim| {
            let top = signed.as_ref()?.1.unsigned_top(claim)?;
            survey.vote(version, top).is_le().then_some(top)
        };
        let unsigned = survey.claims.iter().map(unsigned_top).collect();
        let statement = signed.map(|(statement, _)| statement);
        Ok(SyncPlan {
            client: self.clone(),
            dataset: dataset.into(),
            version,
            statement,
            survey,
            tasks,
            unsigned,
            doubt,
        })
    }

    /// The latest statement by the publishers. The survey shows which replicas hold its version, and
    /// where each replica's current version stands beside it.
    async fn last_signed(&self, dataset: &str) -> Result<(Statement, Glance)> {
        let keys = &self.options().publishers;
        // Read first: what another task accepts meanwhile may be newer than what we are about to see.
        let seen = self.0.seen.statements(keys, dataset).await?;
        let question = Question { keys, ..Question::default() };
        let mut glance = self.glance(dataset, question, |_, _| false).await?;
        let statement = glance.shown.latest(dataset, &seen, now())?;
        let version = statement.version();
        if glance.survey.claims.iter().any(|claim| claim.newest != Some(version)) {
            let versions = &glance.survey.open_questions(&[version]);
            let question = Question { versions, ..Question::default() };
            let later = self.glance(dataset, question, |_, _| false).await?;
            glance.survey.learn(&later.survey, versions);
        }
        Ok((statement, glance))
    }

    /// Why a replica that lacks `dataset` may have been meant to, if it may.
    async fn deletion(&self, claim: &Claim, dataset: &str) -> Option<&'static str> {
        if claim.newest.is_some() {
            return None;
        }
        let call = self.links()[claim.replica].get("/datasets").brief();
        match call.json::<Datasets>(limit::LISTING).await {
            Ok(listing) if listing.deleted.iter().any(|name| name == dataset) => {
                Some("has deleted this dataset, and gets it back only by a version's id")
            }
            Ok(_) => None,
            Err(_) => Some("did not say whether it has deleted this dataset"),
        }
    }
}

/// A replica's own version gives way only if `quorum` replicas list it as the older.
fn task_by_votes(survey: &Survey, claim: &Claim, version: Digest, quorum: usize) -> Task {
    match claim.newest {
        None => Task::Copy,
        Some(own) if own == version => Task::Copy,
        Some(_) if claim.holds(version) => Task::Spare("has a newer version"),
        Some(own) if survey.witnesses(version, own) >= quorum => Task::Copy,
        Some(_) => Task::Spare("has a version that too few replicas show to be older"),
    }
}

/// Where no version has enough holders, says if that is because two stand side by side.
fn check_comparable(survey: &Survey) -> Result<()> {
    let mut newest = survey.claims.iter().filter_map(|claim| claim.newest);
    let first = newest.next();
    let rival = |&other: &Digest| {
        first.is_some_and(|first| other != first && survey.vote(first, other).is_eq())
    };
    match (first, newest.find(rival)) {
        (Some(first), Some(rival)) => Err(contested(first, rival)),
        _ => Ok(()),
    }
}

fn check_uncontested(survey: &Survey, version: Digest, quorum: usize) -> Result<()> {
    let is_rival = |&other: &Digest| {
        other != version
            && survey.holders(other).count() >= quorum
            && !survey.vote(version, other).is_gt()
    };
    match survey.claims.iter().filter_map(|claim| claim.newest).find(is_rival) {
        None => Ok(()),
        Some(rival) => Err(contested(version, rival)),
    }
}

fn contested(one: Digest, other: Digest) -> Error {
    Error::advised("the replicas do not show which version is newer", Remedy::PinEither(one, other))
}
