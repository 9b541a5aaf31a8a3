//! What each replica holds, and whether they agree.

use std::{
    collections::BTreeSet,
    time::{Duration, Instant},
};

use blindsum_core::{
    name,
    protocol::{Datasets, History, Info, Summary},
};
use futures_util::future::join_all;

use crate::{
    Client, Failure, Result,
    client::{Link, limit},
};

/// Every replica's own account of itself.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Status {
    /// The replicas that replied.
    pub replicas: Vec<ReplicaStatus>,
    /// Those that did not.
    pub failures: Vec<Failure>,
}

/// What one replica says. Its text is unchecked, so escape it before display.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct ReplicaStatus {
    /// Its address.
    pub url: String,
    /// The time of one round trip, on an open connection.
    pub latency: Duration,
    /// Its id, release and limits.
    pub info: Info,
    /// Each of its datasets, with the newest version.
    pub datasets: Vec<History>,
}

impl ReplicaStatus {
    /// The newest version of `dataset` on this replica.
    pub fn newest(&self, dataset: &str) -> Option<&Summary> {
        self.datasets.iter().find(|history| history.name == dataset)?.versions.first()
    }
}

impl Status {
    /// The name of every dataset on any replica, in order.
    pub fn datasets(&self) -> Vec<&str> {
        let all = self.replicas.iter().flat_map(|replica| &replica.datasets);
        all.map(|history| history.name.as_str()).collect::<BTreeSet<_>>().into_iter().collect()
    }

    /// Whether all replicas that replied have the same newest version of `dataset`.
    pub fn agrees_on(&self, dataset: &str) -> bool {
        let newest = self.replicas.iter().map(|replica| Some(replica.newest(dataset)?.version));
        newest.collect::<BTreeSet<_>>().len() <= 1
    }
}

impl Client {
    /// Asks every replica what it holds. It fails only if two addresses are one replica.
    pub async fn status(&self) -> Result<Status> {
        let replies = join_all(self.links().iter().map(ask)).await;
        let mut places = Vec::new();
        let mut status = Status { replicas: Vec::new(), failures: Vec::new() };
        for (place, reply) in replies.into_iter().enumerate() {
            match reply {
                Ok(replica) => {
                    places.push(place);
                    status.replicas.push(replica);
                }
                Err(failure) => status.failures.push(failure),
            }
        }
        let infos = status.replicas.iter().map(|replica| &replica.info);
        self.policy().check_distinct(places.into_iter().zip(infos))?;
        Ok(status)
    }
}

async fn ask(link: &Link) -> Result<ReplicaStatus, Failure> {
    let Datasets { datasets, .. } = link.get("/datasets").brief().json(limit::LISTING).await?;
    if datasets.iter().any(|history| name::check_dataset(&history.name).is_err()) {
        return Err(link.failure("lists a dataset with an impossible name"));
    }
    let started = Instant::now();
    let info = link.info().await?;
    Ok(ReplicaStatus { url: link.url().into(), latency: started.elapsed(), info, datasets })
}
