//! One suite that both database engines pass. The PostgreSQL half needs `--ignored`.

/// Makes two tests of each `async fn(Engine)`. One that is left out is reported as dead code.
macro_rules! on_both_engines {
    ($($test:ident),+ $(,)?) => {
        mod sqlite {$(
            #[tokio::test]
            async fn $test() {
                super::$test(super::Engine::Sqlite).await;
            }
        )+}

        mod postgres {$(
            #[tokio::test]
            #[ignore = "needs PostgreSQL"]
            async fn $test() {
                super::$test(super::Engine::Postgres).await;
            }
        )+}
    };
}

mod budgeting;
mod conditions;
mod copies;
#[cfg(unix)]
mod crashes;
mod damage;
mod deriving;
#[cfg(unix)]
mod full_disk;
mod holdings;
mod living;
mod migrating;
mod opening;
#[cfg(target_os = "linux")]
mod overflowing;
mod preloading;
mod pruning;
mod quotas;
#[cfg(unix)]
mod read_only;
#[path = "../records/keeping.rs"]
mod records;
mod scans;
mod scopes;
mod tokens;
mod uploads;
mod versions;

use blindsum_sdk::{Client, Digest, Files, Published};

use crate::support::{Cluster, Database, Draft, Engine, Replica, noise};

type Folder = Vec<(String, Vec<u8>)>;

/// Three files of this size, which share nothing with those of another `seed`.
fn folder(seed: u64, size: usize) -> Folder {
    (0..3).map(|n| (format!("f{n}"), noise(seed * 3 + n, size))).collect()
}

/// The replica under test, and a second one on SQLite, without which nothing can be read privately.
struct Pair {
    cluster: Cluster,
    db: Database,
}

impl Pair {
    fn start(engine: Engine) -> Self {
        let db = Database::new(engine);
        Self { cluster: Cluster::of(vec![db.serve(&[]), Replica::start(&[])]), db }
    }

    fn replica(&self) -> &Replica {
        &self.cluster.replicas[0]
    }

    /// Kills the replica under test, and starts it again with only what its database holds.
    fn restart(&mut self) {
        self.cluster.replicas[0].stop("KILL");
        self.cluster.replicas[0].resume();
    }

    /// A client of the replica under test alone.
    fn publisher(&self) -> Client {
        self.cluster.builder_for([0]).build().unwrap()
    }

    async fn publish_alone(
        &self,
        dataset: &str,
        files: &Folder,
    ) -> blindsum_sdk::Result<Published> {
        self.publisher().publish(dataset, Files::from_iter(files.clone())).await
    }

    /// The versions that it lists, newest first.
    async fn versions(&self, dataset: &str) -> Vec<Digest> {
        let history = self.replica().get(&format!("/datasets/{dataset}")).await.json();
        let ids = history["versions"].as_array().unwrap().iter().map(|v| v["version"].as_str());
        ids.map(|id| id.unwrap().parse().unwrap()).collect()
    }

    /// Privately reads every file of the version that `files` make, and compares.
    async fn read_back(&self, dataset: &str, files: &Folder) -> blindsum_sdk::Result<()> {
        let version = Draft::of(files).outline.version;
        let dataset = self.cluster.client().dataset_at(dataset, version).await?;
        let retrieved = dataset.get_many(files.iter().map(|(name, _)| name)).await?;
        for (index, (name, content)) in files.iter().enumerate() {
            assert!(retrieved.bytes(index).await? == *content, "{name} is wrong");
        }
        Ok(())
    }
}
