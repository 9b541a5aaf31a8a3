//! Finds the version that a publisher has signed last.

use std::{sync::atomic::AtomicU64, time::SystemTime};

use blindsum_core::{Digest, name};
use futures_util::future::try_join_all;

use crate::{
    Client, Distrust, Error, Failure, PublisherKey, Result, Statement, client::Link, failure::Cause,
};

/// What the replicas show by some keys.
pub struct Shown {
    /// Each with its replica's place among the client's.
    replies: Vec<(usize, Result<Vec<Statement>, Failure>)>,
    pub received_bytes: u64,
}

impl Shown {
    pub fn all(&self) -> impl Iterator<Item = &Statement> + Clone {
        self.replies.iter().filter_map(|(_, reply)| reply.as_ref().ok()).flatten()
    }

    /// Why `replica` showed nothing, if its request failed.
    pub fn failure(&self, replica: usize) -> Option<&Failure> {
        let (_, reply) = self.replies.iter().find(|(place, _)| *place == replica)?;
        reply.as_ref().err()
    }

    fn into_failures(self) -> Vec<Failure> {
        self.replies.into_iter().filter_map(|(_, reply)| reply.err()).collect()
    }

    pub fn has(&self, replica: usize, statement: &Statement) -> bool {
        let shows =
            |reply: &Result<Vec<_>, _>| reply.as_ref().is_ok_and(|all| all.contains(statement));
        self.replies.iter().any(|(place, reply)| *place == replica && shows(reply))
    }
}

/// Seconds since 1970.
pub fn now() -> u64 {
    SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_secs()
}

impl Client {
    /// The statements about `dataset` that the replicas show, highest sequence first: those by the
    /// publisher's keys if any are named, and otherwise by anyone.
    ///
    /// Each has a valid signature, but may have expired, or be by a key that an operator made up.
    /// It is an error if no replica replies.
    pub async fn statements(&self, dataset: &str) -> Result<Vec<Statement>> {
        let shown = self.statements_by(&self.options().publishers, dataset).await?;
        if shown.replies.iter().all(|(_, reply)| reply.is_err()) {
            return Err(Error::Unavailable { needed: 1, failures: shown.into_failures() });
        }
        let mut statements: Vec<_> = shown.all().cloned().collect();
        statements
            .sort_by_key(|one| (std::cmp::Reverse(one.sequence()), one.publisher(), one.version()));
        statements.dedup();
        Ok(statements)
    }

    /// Whether readers expect `dataset` to be signed, and its latest statement is not about `version`.
    #[doc(hidden)]
    pub async fn lacks_a_signature(&self, dataset: &str, version: Digest) -> bool {
        match self.statements(dataset).await.unwrap_or_default().first() {
            Some(latest) => latest.version() != version,
            None => !self.options().publishers.is_empty(),
        }
    }

    /// Asks every replica for the statements of `keys` about `dataset`, or with no keys, of anyone.
    pub(in crate::client) async fn statements_by(
        &self,
        keys: &[PublisherKey],
        dataset: &str,
    ) -> Result<Shown> {
        name::check_dataset(dataset)?;
        let needed = self.links().len().saturating_sub(self.trust().spare);
        let bytes = AtomicU64::default();
        let replies = self.ask_all(
            |_, link| ask(link, keys, dataset, &bytes),
            |replies| replies.iter().filter(|(_, reply)| reply.is_ok()).count() >= needed,
        );
        let replies = replies.await;
        Ok(Shown { replies, received_bytes: bytes.into_inner() })
    }

    /// The statement that counts, by the keys that were named: the one with the highest sequence that
    /// any replica shows. Whatever is wrong with that one is an error, and no reason to take another.
    pub(in crate::client) async fn latest_statement(
        &self,
        dataset: &str,
    ) -> Result<(Statement, Shown)> {
        name::check_dataset(dataset)?;
        let keys = &self.options().publishers;
        // Read first: what another task accepts meanwhile may be newer than what we are about to see.
        let seen = self.0.seen.statements(keys, dataset).await?;
        let shown = self.statements_by(keys, dataset).await?;
        let refusal = |distrust| Error::Untrusted { name: dataset.into(), distrust };
        let Some(latest) = shown.all().max_by_key(|statement| statement.sequence()) else {
            let failures = shown.into_failures();
            if failures.is_empty() {
                return Err(refusal(Distrust::Unsigned));
            }
            return Err(Error::Unavailable { needed: self.links().len(), failures });
        };
        for other in shown.all().chain(&seen) {
            if other.sequence() > latest.sequence() {
                return Err(refusal(Distrust::RolledBack));
            }
            if other.sequence() == latest.sequence() && other.version() != latest.version() {
                return Err(refusal(Distrust::Forked));
            }
        }
        if latest.expires().is_some_and(|time| time <= now()) {
            return Err(refusal(Distrust::Expired));
        }
        Ok((latest.clone(), shown))
    }
}

async fn ask(
    link: &Link,
    keys: &[PublisherKey],
    dataset: &str,
    bytes: &AtomicU64,
) -> Result<Vec<Statement>, Failure> {
    let all = format!("/datasets/{dataset}/statements");
    let mut paths: Vec<_> = keys.iter().map(|key| format!("{all}/{}", key.hex())).collect();
    if keys.is_empty() {
        paths.push(all);
    }
    let replies = try_join_all(
        paths.iter().map(|path| link.get(path).brief().counted(bytes).json::<Vec<String>>()),
    );
    let notes = match replies.await {
        // A replica of release 0.1 keeps none.
        Err(failure) if failure.cause == Cause::UnknownRoute => Vec::new(),
        replies => replies?,
    };
    // Checking a signature takes time, so a hostile replica gets no more checked than it may list.
    let notes = notes.iter().flat_map(|notes| notes.iter().take(32));
    let valid = notes.filter_map(|note| note.parse::<Statement>().ok());
    let counts = |statement: &Statement| {
        statement.dataset() == dataset && (keys.is_empty() || keys.contains(&statement.publisher()))
    };
    Ok(valid.filter(counts).collect())
}
