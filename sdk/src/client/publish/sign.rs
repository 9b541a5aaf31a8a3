//! Signs a version that every replica holds, and deletes a dataset.

use std::time::Duration;

use blindsum_core::{Digest, name};
use futures_util::future::join_all;

use super::published::conclude;
use crate::{
    Client, Error, Failure, Result, SigningKey, Statement, Warning,
    client::{
        Link, limit,
        versions::{now, now_ms},
    },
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
        let survey = self.holders_of(dataset, version).await?;
        if survey.holders(version).count() < links.len() {
            return Err(survey.disagreement(dataset, Some(version), links.len()));
        }
        let statement = self.next_statement(dataset, version, key, valid_for).await?;
        let outcomes = join_all(links.iter().map(|link| attach(link, &statement, None))).await;
        if outcomes.iter().any(Result::is_ok) {
            self.remember_signing(&statement).await;
        }
        conclude(version, links, outcomes)?;
        Ok(statement)
    }

    /// Signs `version`, with a sequence above those that the replicas show.
    pub(super) async fn next_statement(
        &self,
        dataset: &str,
        version: Digest,
        key: &SigningKey,
        valid_for: Option<Duration>,
    ) -> Result<Statement> {
        let own = [&[key.publisher()], &self.options().publishers[..]].concat();
        let (by_own, by_anyone) =
            tokio::try_join!(self.statements_by(&own, dataset), self.statements_by(&[], dataset))?;
        let (sequence, warning) = next_sequence(key.publisher(), &by_own, &by_anyone, now_ms());
        self.warn(warning.as_slice());
        let expires = valid_for.map(|time| now().saturating_add(time.as_secs()));
        Ok(Statement::sign(key, dataset, version, sequence, expires)?)
    }

    /// Notes a statement that some replica has taken, so that no later update builds on an older one.
    pub(super) async fn remember_signing(&self, statement: &Statement) {
        if let Err(error) = self.0.signed.remember(statement.clone()).await {
            let reason = format!("{error}; a later update could then not notice a rollback");
            self.warn(&[Warning::About(Failure::new("this machine", &reason))]);
        }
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

/// Gives one replica a statement about a version that it holds. With a `base`, the replica refuses it
/// if it keeps one with a higher sequence than that.
pub(super) async fn attach(
    link: &Link,
    statement: &Statement,
    base: Option<u64>,
) -> Result<(), Failure> {
    let condition = base.map(|sequence| format!("?base={sequence}")).unwrap_or_default();
    let path = format!("/datasets/{}/statements{condition}", statement.dataset());
    match link.post_json(&path, statement).bytes(limit::EMPTY).await {
        Ok(_) => Ok(()),
        Err(failure) if failure.cause == Cause::UnknownRoute => {
            Err(link.failure("cannot keep signatures; ask its operator to upgrade"))
        }
        Err(failure) => Err(failure),
    }
}
