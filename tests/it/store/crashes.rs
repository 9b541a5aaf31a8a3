//! Crash tests: `kill -9` at seeded moments of publishing, pruning and answering. What the process
//! had written still reaches the disk, so they say nothing of power loss.
//!
//! `BLINDSUM_CRASH_ROUNDS` sets the number of rounds, and `BLINDSUM_CRASH_SEED` their moments.

use std::{
    io,
    os::unix::process::ExitStatusExt,
    process::Stdio,
    time::{Duration, Instant},
};

use rand::{RngExt, SeedableRng, rngs::StdRng};

use super::{Folder, Pair, folder};
use crate::support::{Draft, Engine};

on_both_engines!(no_crash_harms_an_acknowledged_version);

const FILE_BYTES: usize = 600_000;

#[derive(Debug, Clone, Copy)]
enum Work {
    Publish,
    Answer,
    Prune,
}

struct Trial {
    pair: Pair,
    /// Those that no prune was entitled to, oldest first.
    acknowledged: Vec<Folder>,
    published: u64,
}

fn setting(name: &str, default: u64) -> u64 {
    std::env::var(name).map_or(default, |value| value.parse().expect("a whole number"))
}

async fn no_crash_harms_an_acknowledged_version(engine: Engine) {
    let mut trial = Trial { pair: Pair::start(engine), acknowledged: Vec::new(), published: 0 };
    let mut random = StdRng::seed_from_u64(setting("BLINDSUM_CRASH_SEED", 1));
    // A moment is a fraction of the last run that finished, so on any machine most fall within one.
    let mut works = [Work::Publish, Work::Answer, Work::Prune].map(|work| (work, Duration::MAX));
    for (work, usual) in &mut works {
        *usual = trial.round(*work, *usual).await.expect("it is undisturbed");
    }
    for round in 0..setting("BLINDSUM_CRASH_ROUNDS", 6) as usize {
        let (work, usual) = &mut works[round % 3];
        let fraction = random.random_range(0.0..1.1);
        let took = trial.round(*work, usual.mul_f64(fraction)).await;
        println!("round {round}: {work:?} at {fraction:.2}, cut short: {}", took.is_none());
        // It creeps up again, or one quick run would keep all later moments early.
        *usual = took.unwrap_or(usual.mul_f64(1.1));
    }
}

impl Trial {
    /// Kills the replica at `moment` or when the work is done, and checks what is left. Returns how
    /// long the work took, if it finished.
    async fn round(&mut self, work: Work, moment: Duration) -> Option<Duration> {
        let took = match work {
            Work::Publish => self.publish(moment).await,
            Work::Answer => self.answer(moment).await,
            Work::Prune => self.prune(moment).await,
        };
        self.pair.db.assert_sound();
        for files in &self.acknowledged {
            self.pair.read_back("d", files).await.unwrap();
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
        // With nothing in memory and no recent reader, the first answer reads and writes the store.
        self.pair.db.sql("UPDATE versions SET last_read = 0").await;
        self.pair.restart();
        self.until(moment, async |pair| pair.read_back("d", &files).await.unwrap()).await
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
