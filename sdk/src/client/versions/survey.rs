//! Asks all replicas at once, and asks them for their whole lists of versions.

use std::{sync::atomic::AtomicU64, time::Duration};

use blindsum_core::Digest;
use futures_util::{StreamExt, stream::FuturesUnordered};
use serde::Deserialize;

use super::Question;
use crate::{
    Client, Failure, Result,
    client::{Link, limit},
    failure::Cause,
    reader::{Claim, Replies, Shown, Survey},
};

/// How long spare replicas get to catch up, once enough others have replied.
const GRACE: Duration = Duration::from_millis(300);

/// All that a reader needs of a dataset's history.
#[derive(Deserialize)]
struct History {
    versions: Vec<Listed>,
}

#[derive(Deserialize)]
struct Listed {
    version: Digest,
}

/// Every version that a replica holds, newest first.
pub(super) async fn ask_for_history(
    link: &Link,
    dataset: &str,
    received_bytes: &AtomicU64,
) -> Result<Vec<Digest>, Failure> {
    let call = link.get(&format!("/datasets/{dataset}")).brief().counted(received_bytes);
    match call.json(limit::LISTING).await {
        Ok(History { versions }) => Ok(versions.iter().map(|listed| listed.version).collect()),
        Err(failure) if failure.cause == Cause::UnknownDataset => Ok(Vec::new()),
        Err(failure) => Err(failure),
    }
}

async fn ask_in_full(
    replica: usize,
    link: &Link,
    dataset: &str,
    bytes: &AtomicU64,
) -> Result<Claim, Failure> {
    let (opening, versions) =
        tokio::join!(link.opening("", bytes), ask_for_history(link, dataset, bytes));
    Ok(Claim::new(replica, link.url(), opening?.info, &versions?))
}

impl Client {
    /// Asks every replica for all of its versions. Once `enough` says so, stragglers are given up on.
    pub(super) async fn survey_in_full(
        &self,
        dataset: &str,
        enough: impl Fn(&Survey) -> bool,
    ) -> Result<Survey> {
        let bytes = AtomicU64::default();
        let ask = |replica, link| ask_in_full(replica, link, dataset, &bytes);
        let replies = self.ask_all(ask, |replies| enough(&Survey::of(replies))).await;
        let survey = Survey { received_bytes: bytes.into_inner(), ..Survey::of(&replies) };
        self.policy().check_distinct(survey.infos())?;
        Ok(survey)
    }

    /// What each replica replies to `ask`. Once the replies so far are `enough`, stragglers get only a
    /// moment more.
    pub(super) async fn ask_all<'a, T, Reply: Future<Output = Result<T, Failure>>>(
        &'a self,
        ask: impl Fn(usize, &'a Link) -> Reply,
        enough: impl Fn(&Replies<T>) -> bool,
    ) -> Vec<(usize, Result<T, Failure>)> {
        let links = self.links();
        let mut pending = FuturesUnordered::new();
        for (replica, link) in links.iter().enumerate() {
            let reply = ask(replica, link);
            pending.push(async move { (replica, reply.await) });
        }
        let mut replies = Vec::new();
        loop {
            let patience = if enough(&replies) { GRACE } else { Duration::MAX };
            let Ok(Some(reply)) = tokio::time::timeout(patience, pending.next()).await else {
                break;
            };
            replies.push(reply);
        }
        for (replica, link) in links.iter().enumerate() {
            if replies.iter().all(|(other, _)| *other != replica) {
                replies.push((replica, Err(link.failure("slower than the rest"))));
            }
        }
        replies
    }

    /// The one version of `dataset`, among those that any replica holds, whose id starts so.
    #[doc(hidden)]
    pub async fn complete_version(&self, dataset: &str, prefix: &str) -> Result<Digest> {
        let enough =
            |survey: &Survey, _: &Shown| self.policy().only_spares_left(survey.claims.len());
        let question = Question { prefix: Some(prefix), ..Question::default() };
        self.glance(dataset, question, enough).await?.survey.complete(dataset, prefix)
    }
}
