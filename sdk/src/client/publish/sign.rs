//! Signs a version that every replica holds, and deletes a dataset.

use std::time::{Duration, SystemTime};

use blindsum_core::{Digest, name};
use futures_util::future::join_all;

use super::published::conclude;
use crate::{
    Client, Error, Failure, Result, SigningKey, Statement,
    client::{Link, limit, versions::now},
    failure::Cause,
    reader::next_sequence,
};

impl Client {
    /// Tells readers who name the public half of `key` that `dataset` is at `version`, perhaps only for
    /// so long. Every replica must hold the version, so that no reader is sent to one that lacks it.
    ///
    /// Sign again to extend the time, or to go back to an earlier version.
    pub async fn sign(
        &self,
        dataset: &str,
        version: Digest,
        key: &SigningKey,
        valid_for: Option<Duration>,
    ) -> Result<Statement> {
        let links = self.links();
        let survey = self.survey(dataset, |_| false).await?;
        if survey.holders(version).count() < links.len() {
            return Err(survey.disagreement(dataset, Some(version), links.len()));
        }
        let own = [&[key.publisher()], &self.options().publishers[..]].concat();
        let (by_own, by_anyone) =
            tokio::try_join!(self.statements_by(&own, dataset), self.statements_by(&[], dataset))?;
        let clock = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_millis() as u64;
        let (sequence, warning) = next_sequence(key.publisher(), &by_own, &by_anyone, clock);
        self.warn(warning.as_slice());
        let expires = valid_for.map(|time| now().saturating_add(time.as_secs()));
        let statement = Statement::sign(key, dataset, version, sequence, expires)?;

        let outcomes = join_all(links.iter().map(|link| attach(link, &statement))).await;
        conclude(version, links, outcomes)?;
        Ok(statement)
    }

    /// Removes `dataset` from every replica, with all of its versions and statements.
    pub async fn delete(&self, dataset: &str) -> Result<()> {
        name::check_dataset(dataset)?;
        let path = format!("/datasets/{dataset}");
        let outcomes =
            join_all(self.links().iter().map(|link| link.delete(&path).bytes(limit::EMPTY))).await;
        let failures = outcomes.into_iter().filter_map(Result::err);
        let (absent, failures): (Vec<_>, Vec<_>) =
            failures.partition(|failure| failure.cause == Cause::UnknownDataset);
        if absent.len() == self.links().len() {
            return Err(Error::UnknownDataset { name: dataset.into() });
        }
        if failures.is_empty() { Ok(()) } else { Err(Error::NotDeleted { failures }) }
    }
}

/// Gives one replica a statement about a version that it holds.
pub(super) async fn attach(link: &Link, statement: &Statement) -> Result<(), Failure> {
    let path = format!("/datasets/{}/statements", statement.dataset());
    match link.post_json(&path, statement).bytes(limit::EMPTY).await {
        Ok(_) => Ok(()),
        Err(failure) if failure.cause == Cause::UnknownRoute => {
            Err(link.failure("cannot keep signatures; ask its operator to upgrade"))
        }
        Err(failure) => Err(failure),
    }
}
