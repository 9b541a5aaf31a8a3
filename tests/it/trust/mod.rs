//! What one operator, publisher or reader cannot do to the others.

mod changes;
mod fairness;
mod hostile;
mod keys;
mod notes;
#[cfg(unix)]
mod prefixes;
mod signed;
mod tokens;
#[cfg(unix)]
mod unsigned;

use blindsum_sdk::{Digest, Files};

use crate::support::{Cluster, Replica};

/// Publishes a dataset `d` to some of the replicas, with this content in its file `f`.
pub async fn publish(
    cluster: &Cluster,
    replicas: impl IntoIterator<Item = usize>,
    content: &str,
) -> Digest {
    let client = cluster.builder_for(replicas).build().unwrap();
    let files = Files::from_iter([("f", content.to_owned())]);
    client.publish("d", files).await.unwrap().version
}

/// The current version of `d`, if the replica has it.
async fn current(replica: &Replica) -> Option<Digest> {
    let reply = replica.get("/datasets/d").await;
    let version = || serde_json::from_value(reply.json()["versions"][0]["version"].take()).unwrap();
    (reply.status != 404).then(version)
}

/// A new token, from these flags of `token create`.
fn token(replica: &Replica, flags: &str) -> String {
    let line: Vec<_> = ["token", "create"].into_iter().chain(flags.split(' ')).collect();
    replica.operate(&line).ok().text().into()
}
