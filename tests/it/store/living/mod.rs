//! Lists that keep changing: their writers, their mirrors and the readers who follow them.

mod commands;
mod following;
mod forgeries;
mod openings;
mod updates;
mod writers;

use std::time::Duration;

use blindsum_sdk::{
    Client, ClientBuilder, Digest, SigningKey,
    records::{Builder, Options, Records, Update},
};

use super::Engine;
use crate::support::{Cluster, Database, Replica};

/// A list `feed` on replicas of which the first is on the engine under test.
struct Feed {
    cluster: Cluster,
    /// The text of the publisher's key, unless the list is unsigned.
    key: Option<String>,
    _db: Database,
}

/// The keys with which every feed starts.
fn first_keys() -> impl Iterator<Item = String> {
    (0..200).map(|n| format!("key{n}"))
}

/// What a full publish of `keys` gives, in the layout of a feed.
fn list(keys: impl IntoIterator<Item = impl AsRef<str>>) -> Records {
    let mut options = Options::default();
    options.buckets = Some(64);
    let mut builder = Builder::list(&options).unwrap();
    keys.into_iter().for_each(|key| builder.add(key.as_ref(), [""; 0]).unwrap());
    builder.finish().unwrap()
}

impl Feed {
    async fn start(engine: Engine, replicas: usize, is_signed: bool) -> Self {
        let db = Database::new(engine);
        let others = (1..replicas).map(|_| Replica::start(&[]));
        let cluster = Cluster::of([db.serve(&[])].into_iter().chain(others).collect()).proxied();
        let key = is_signed.then(|| SigningKey::generate().unwrap().to_text().to_string());
        let feed = Self { cluster, key, _db: db };
        let client = feed.cluster.client();
        let published = client.publish_records("feed", list(first_keys())).await.unwrap();
        if let Some(key) = feed.signing_key() {
            client.sign("feed", published.version, &key, None).await.unwrap();
        }
        feed
    }

    fn signing_key(&self) -> Option<SigningKey> {
        self.key.as_ref().map(|text| text.parse().unwrap())
    }

    /// An update that adds `key`, and is signed if the feed is.
    fn adding(&self, key: &str) -> Update {
        let mut update = Update::new();
        update.add_key(key);
        if let Some(key) = self.signing_key() {
            update.sign(key, None);
        }
        update
    }

    /// Adds `key` on some of the replicas.
    async fn add(&self, replicas: impl IntoIterator<Item = usize>, key: &str) -> Digest {
        let client = self.cluster.builder_for(replicas).build().unwrap();
        client.update("feed", &self.adding(key)).await.unwrap().version
    }

    /// A reader that names the publisher if there is one, and waits for a mirror for half a second.
    fn impatient_reader(&self) -> Client {
        self.reader().timeout(Duration::from_millis(700)).build().unwrap()
    }

    fn reader(&self) -> ClientBuilder {
        let keys = self.signing_key().map(|key| key.publisher());
        keys.into_iter().fold(self.cluster.builder(), ClientBuilder::publisher)
    }

    /// Brings every replica to `version`.
    async fn mirror(&self, version: Digest) {
        let pinned = self.key.is_none().then_some(version);
        assert_eq!(
            self.reader().build().unwrap().sync("feed", pinned).await.unwrap().version,
            version
        );
    }

    /// The version that a new reader gets, with no warning.
    async fn version(&self) -> Digest {
        let records = self.reader().build().unwrap().records("feed").await.unwrap();
        assert_eq!(records.warnings(), []);
        records.version()
    }
}
