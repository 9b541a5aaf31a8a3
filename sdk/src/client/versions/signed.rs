//! Asks the replicas what publishers have signed.

use std::sync::atomic::AtomicU64;

use blindsum_core::{Digest, name};
use futures_util::future::try_join_all;

use crate::{
    Client, Failure, PublisherKey, Result, Statement,
    client::{Link, limit},
    failure::Cause,
    reader::{Shown, valid_statements},
};

impl Client {
    /// The statements about `dataset` that the replicas show, highest sequence first: those by the
    /// publisher's keys if any are named, and otherwise by anyone.
    ///
    /// Each has a valid signature, but may have expired, or be by a key that an operator made up.
    /// It is an error if no replica replies.
    pub async fn statements(&self, dataset: &str) -> Result<Vec<Statement>> {
        self.statements_by(&self.options().publishers, dataset).await?.into_sorted()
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
        let bytes = AtomicU64::default();
        let replies = self.ask_all(
            |_, link| ask_for_statements(link, keys, dataset, &bytes),
            |replies| {
                let replied = replies.iter().filter(|(_, reply)| reply.is_ok());
                self.policy().only_spares_left(replied.count())
            },
        );
        Ok(Shown { replies: replies.await })
    }
}

/// The valid statements that one replica shows by `keys`, or with no keys, by anyone.
pub(super) async fn ask_for_statements(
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
    let fetch = |path: &String| link.get(path).brief().counted(bytes).json(limit::STATEMENTS);
    let lists: Vec<Vec<String>> = match try_join_all(paths.iter().map(fetch)).await {
        // A replica of release 0.1 keeps none.
        Err(failure) if failure.cause == Cause::UnknownRoute => Vec::new(),
        lists => lists?,
    };
    Ok(lists.iter().flat_map(|notes| valid_statements(notes, keys, dataset)).collect())
}
