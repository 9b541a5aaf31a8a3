//! Crash tests: `kill -9` at seeded moments of publishing, updating, signing, pruning, answering and
//! unsealing. What the process had written still reaches the disk, so they say nothing of power loss.
//!
//! `BLINDSUM_CRASH_ROUNDS` sets the number of rounds, and `BLINDSUM_CRASH_SEED` their moments.

use std::{
    io,
    os::unix::process::ExitStatusExt,
    process::Stdio,
    sync::Arc,
    time::{Duration, Instant},
};

use blindsum_sdk::{
    Client, Replica, SigningKey,
    records::{Records, Update},
};
use rand::{RngExt, SeedableRng, rngs::StdRng};

use super::{Folder, Pair, folder};
use crate::support::{Cluster, Database, Draft, Engine};

on_both_engines!(no_crash_harms_an_acknowledged_version);

const FILE_BYTES: usize = 600_000;
const KEYS: u64 = 500;

#[derive(Debug, Clone, Copy)]
enum Work {
    Publish,
    Answer,
    Prune,
    PublishSigned,
    LookUp,
    Update,
    Unseal,
}

/// In an order in which each finds what it needs.
const WORKS: [Work; 7] = [
    Work::Publish,
    Work::Answer,
    Work::Prune,
    Work::PublishSigned,
    Work::LookUp,
    Work::Update,
    Work::Unseal,
];

struct Trial {
    pair: Pair,
    /// Those that no prune was entitled to, oldest first.
    acknowledged: Vec<Folder>,
    published: u64,
    key: Arc<SigningKey>,
    /// The last edition of the records whose statement was acknowledged, if any.
    signed: Option<u64>,
    /// A token that has a quota for the sealed records.
    customer: String,
}

fn value(edition: u64, key: u64) -> String {
    format!("{edition} {key:400}")
}

fn records(edition: u64) -> Records {
    Records::from_pairs((0..KEYS).map(|key| (key.to_string(), value(edition, key)))).unwrap()
}

async fn publish_signed(client: Client, edition: u64, key: &SigningKey) {
    let version = client.publish_records("r", records(edition)).await.unwrap().version;
    client.sign("r", version, key, None).await.unwrap();
}

/// Changes every value to that of `edition`, in one signed update.
async fn update_signed(client: Client, edition: u64, key: &SigningKey) {
    let mut update = Update::new();
    for key in 0..KEYS {
        update.add(&key.to_string(), [value(edition, key)]);
    }
    update.sign(key.to_text().parse().unwrap(), None);
    client.update("r", &update).await.unwrap();
}

/// Looks up a key that is there and one that is not, as a reader who trusts only `key`.
async fn look_up(pair: &Pair, edition: u64, key: &SigningKey) {
    let reader = pair.cluster.builder().publisher(key.publisher()).build().unwrap();
    let wanted = edition % KEYS;
    let records = reader.records("r").await.unwrap();
    let found = records.lookup_many([wanted.to_string(), "absent".into()]).await.unwrap();
    let values: Vec<_> = found.iter().map(|found| found.values.map(|all| all[0].text())).collect();
    assert_eq!(values, [Some(Some(&*value(edition, wanted))), None]);
}

fn setting(name: &str, default: u64) -> u64 {
    std::env::var(name).map_or(default, |value| value.parse().expect("a whole number"))
}

async fn no_crash_harms_an_acknowledged_version(engine: Engine) {
    let mut trial = Trial::start(engine).await;
    let mut random = StdRng::seed_from_u64(setting("BLINDSUM_CRASH_SEED", 1));
    // A moment is a fraction of the last run that finished, so on any machine most fall within one.
    let mut works = WORKS.map(|work| (work, Duration::MAX));
    for (work, usual) in &mut works {
        *usual = trial.round(*work, *usual).await.expect("it is undisturbed");
    }
    for round in 0..setting("BLINDSUM_CRASH_ROUNDS", 7) as usize {
        let (work, usual) = &mut works[round % WORKS.len()];
        let fraction = random.random_range(0.0..1.1);
        let took = trial.round(*work, usual.mul_f64(fraction)).await;
        println!("round {round}: {work:?} at {fraction:.2}, cut short: {}", took.is_none());
        // It creeps up again, or one quick run would keep all later moments early.
        *usual = took.unwrap_or(usual.mul_f64(1.1));
    }
}

impl Trial {
    async fn start(engine: Engine) -> Self {
        let db = Database::new(engine);
        let mut cluster = Cluster::sealing();
        let seal_key = cluster.path("seal.key").display().to_string();
        cluster.replicas[0] = db.serve(&["--seal-key", &seal_key]);
        cluster.write("list", "k\n");
        cluster.run(&["publish", "sealed", "list", "--seal", "seal.key"]).ok();
        let customer = db.run("token create --role read --quota 1000000/day").ok().text().into();
        // The period then lies ahead of the clock, so midnight cannot end it during the test.
        db.sql("UPDATE tokens SET quota_period = 4102444800").await;
        Self {
            pair: Pair { cluster, db },
            acknowledged: Vec::new(),
            published: 0,
            key: SigningKey::generate().unwrap().into(),
            signed: None,
            customer,
        }
    }

    /// Kills the replica at `moment` or when the work is done, and checks what is left. Returns how
    /// long the work took, if it finished.
    async fn round(&mut self, work: Work, moment: Duration) -> Option<Duration> {
        let took = match work {
            Work::Publish => self.publish(moment).await,
            Work::Answer => self.answer(moment).await,
            Work::Prune => self.prune(moment).await,
            Work::PublishSigned => self.advance(moment, publish_signed).await,
            Work::Update => self.advance(moment, update_signed).await,
            Work::Unseal => self.unseal(moment).await,
            Work::LookUp => self.look_up(moment).await,
        };
        self.pair.db.assert_sound();
        for files in &self.acknowledged {
            self.pair.read_back("d", files).await.unwrap();
        }
        if let Some(edition) = self.signed {
            look_up(&self.pair, edition, &self.key).await;
        }
        took
    }

    /// Runs `work` until it ends or `moment` comes, and then kills and restarts the replica.
    async fn until(&mut self, moment: Duration, work: impl AsyncFnOnce(&Pair)) -> Option<Duration> {
        let started = Instant::now();
        let finished = tokio::time::timeout(moment, work(&self.pair)).await;
        let took = finished.ok().map(|()| started.elapsed());
        self.pair.restart();
        took
    }

    async fn publish(&mut self, moment: Duration) -> Option<Duration> {
        self.published += 1;
        let mut files = folder(self.published, FILE_BYTES);
        files[0] = folder(0, FILE_BYTES).remove(0);
        let publish = async |pair: &Pair| _ = pair.publish_alone("d", &files).await.unwrap();
        let took = self.until(moment, publish).await;

        // A commit may have been made without its acknowledgement getting out.
        let current = self.pair.versions("d").await[0];
        let is_current = |files: &Folder| Draft::of(files).outline.version == current;
        let is_unchanged = self.acknowledged.last().is_some_and(is_current);
        assert!(is_current(&files) || took.is_none() && is_unchanged);
        self.pair.db.assert_sound();
        self.pair.cluster.publish("d", &files).await;
        self.acknowledged.push(files);
        took
    }

    async fn answer(&mut self, moment: Duration) -> Option<Duration> {
        let files = self.acknowledged.last().unwrap().clone();
        self.start_cold().await;
        self.until(moment, async |pair| pair.read_back("d", &files).await.unwrap()).await
    }

    /// Brings the records to their next signed edition with `write`, and runs that again after the kill.
    async fn advance(
        &mut self,
        moment: Duration,
        write: impl AsyncFn(Client, u64, &SigningKey),
    ) -> Option<Duration> {
        let edition = self.signed.map_or(0, |last| last + 1);
        let key = self.key.clone();
        let publish = async |pair: &Pair| write(pair.publisher(), edition, &key).await;
        let took = self.until(moment, publish).await;

        // The statement is the new one or the last, and its version is there.
        let statements = self.pair.replica().get("/datasets/r/statements").await.text();
        let held = self.pair.versions("r").await;
        let is_signed = |edition| {
            let version = records(edition).version();
            statements.contains(&version.to_string()) && held.contains(&version)
        };
        let is_unchanged = self.signed.is_some_and(is_signed);
        assert!(is_signed(edition) || took.is_none() && is_unchanged, "{statements}");
        self.pair.db.assert_sound();
        write(self.pair.cluster.client(), edition, &key).await;
        self.signed = Some(edition);
        took
    }

    async fn look_up(&mut self, moment: Duration) -> Option<Duration> {
        let edition = self.signed.unwrap();
        let key = self.key.clone();
        self.start_cold().await;
        self.until(moment, async |pair| look_up(pair, edition, &key).await).await
    }

    /// Every key that was unsealed has been debited, and at most one more that was under way and an
    /// advance of as many again.
    async fn unseal(&mut self, moment: Duration) -> Option<Duration> {
        let urls = self.pair.cluster.urls();
        let replicas = [Replica::new(urls[0]).token(&self.customer), Replica::new(urls[1])];
        let reader = Client::new(replicas).unwrap().records("sealed").await.unwrap();
        let before = self.quota_used().await;
        let mut unsealed = 0;
        let look_up = async |_: &Pair| {
            while unsealed < 5 {
                assert!(reader.lookup("k").await.unwrap().is_some());
                unsealed += 1;
            }
        };
        let took = self.until(moment, look_up).await;
        let debited = self.quota_used().await - before;
        assert!((unsealed..=2 * unsealed + 1).contains(&debited), "{debited} for {unsealed} keys");
        took
    }

    async fn quota_used(&self) -> u64 {
        self.pair.db.number("max(quota_used)", "tokens").await
    }

    /// With nothing in memory and no recent reader, the first answer reads and writes the store.
    async fn start_cold(&mut self) {
        self.pair.db.sql("UPDATE versions SET last_read = 0").await;
        self.pair.restart();
    }

    async fn prune(&mut self, moment: Duration) -> Option<Duration> {
        // Enough chunks for more than one batch.
        let litter = (0..2500_u64).map(|n| (format!("{n:04}"), n.to_le_bytes().repeat(200)));
        self.pair.publish_alone("litter", &litter.collect()).await.unwrap();
        self.pair
            .publish_alone("litter", &folder(u32::MAX as u64 + self.published, 1000))
            .await
            .unwrap();
        self.acknowledged.drain(..self.acknowledged.len() - 1);

        let mut prune = self.pair.db.command("prune --retention 0s --grace 0s");
        let mut prune = prune.stdout(Stdio::piped()).spawn().unwrap();
        let started = Instant::now();
        // Its output ends when it does.
        let mut output = prune.stdout.take().unwrap();
        let ending = tokio::task::spawn_blocking(move || io::copy(&mut output, &mut io::sink()));
        let took = tokio::time::timeout(moment, ending).await.ok().map(|_| started.elapsed());
        prune.kill().unwrap();
        self.pair.restart();
        let status = prune.wait().unwrap();
        assert!(status.success() || status.signal() == Some(9));
        took
    }
}
