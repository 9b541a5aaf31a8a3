//! Asks the replicas which versions of a dataset they hold.

use std::{sync::atomic::AtomicU64, time::Duration};

use blindsum_core::{Digest, name};
use futures_util::{StreamExt, stream::FuturesUnordered};
use serde::Deserialize;

use crate::{
    Client, Failure, Result,
    client::{Link, limit},
    failure::Cause,
    reader::{Claim, Replies, Survey},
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

async fn ask(
    replica: usize,
    link: &Link,
    dataset: &str,
    bytes: &AtomicU64,
) -> Result<Claim, Failure> {
    let history = link.get(&format!("/datasets/{dataset}")).brief().counted(bytes);
    let (info, history) = tokio::join!(link.counted_info(bytes), history.json(limit::LISTING));
    let info = info?;
    let versions = match history {
        Ok(History { versions }) => versions.iter().map(|listed| listed.version).collect(),
        Err(failure) if failure.cause == Cause::UnknownDataset => Vec::new(),
        Err(failure) => return Err(failure),
    };
    Ok(Claim::new(replica, link.url(), info, &versions))
}

impl Client {
    /// Asks every replica about `dataset`. Once `enough` says so, stragglers are given up on.
    pub(in crate::client) async fn survey(
        &self,
        dataset: &str,
        enough: impl Fn(&Survey) -> bool,
    ) -> Result<Survey> {
        name::check_dataset(dataset)?;
        let bytes = AtomicU64::default();
        let ask = |replica, link| ask(replica, link, dataset, &bytes);
        let replies = self.ask_all(ask, |replies| enough(&Survey::of(replies))).await;
        let survey = Survey { received_bytes: bytes.into_inner(), ..Survey::of(&replies) };
        let infos = survey.claims.iter().map(|claim| (claim.replica, &*claim.info));
        self.policy().check_distinct(infos)?;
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

    /// The one version of `dataset`, among those that any replica lists, whose id starts so.
    #[doc(hidden)]
    pub async fn complete_version(&self, dataset: &str, prefix: &str) -> Result<Digest> {
        let enough = |survey: &Survey| self.policy().only_spares_left(survey.claims.len());
        self.survey(dataset, enough).await?.complete(dataset, prefix)
    }
}
