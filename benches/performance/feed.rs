//! A signed feed of 3 million keys, as it is lived with. Its publisher updates its own replica, a
//! mirror pulls, and one follower and a stream of new readers look on. Any failure or wrong result of
//! theirs ends the run.

use std::{
    collections::{HashMap, HashSet},
    sync::{
        Mutex,
        atomic::{AtomicBool, Ordering::Relaxed},
    },
    thread,
    time::{Duration, Instant},
};

use blindsum_sdk::{Client, Digest, PublisherKey, RemoteRecords};
use tokio::runtime::Runtime;

use crate::{
    common::{Cluster, Daemon, MIB, Proxy, TOKEN, memory, run as run_command},
    ratio, row, seconds,
};

const KEYS: usize = 3_000_000;
const ROUNDS: usize = 200;
/// Each round adds this many keys, and removes as many.
const HALF: usize = 150;
const EVERY: Duration = Duration::from_secs(1);
const PAUSE: Duration = Duration::from_millis(300);

struct Feed {
    cluster: Cluster,
    publisher: PublisherKey,
    /// The round that made each version, and when its update ended.
    rounds: Mutex<HashMap<Digest, (usize, Instant)>>,
    has_ended: AtomicBool,
}

fn key(number: usize) -> String {
    format!("host{number}.example")
}

fn lines(numbers: std::ops::Range<usize>) -> String {
    numbers.map(|number| key(number) + "\n").collect()
}

/// The keys that a round adds, and those that it removes. The first round is 1.
fn changes(round: usize) -> [std::ops::Range<usize>; 2] {
    let first = (round - 1) * HALF;
    [KEYS + first..KEYS + first + HALF, first..first + HALF]
}

pub fn run(runtime: &Runtime) {
    let cluster = Cluster::start(2);
    let publisher = cluster.run(&["keygen", "-o", "key"]).ok().text().parse().unwrap();
    let feed = Feed { cluster, publisher, rounds: Mutex::default(), has_ended: false.into() };
    let own = &feed.cluster.replicas[0].url;
    feed.cluster.write("feed.txt", lines(0..KEYS));
    let full = seconds(|| feed.sign(own, 0, "publish feed feed.txt --records"));
    let mut mirror = feed.start_mirror();

    let (updates, readers, slowest) = thread::scope(|scope| {
        let readers = scope.spawn(|| runtime.block_on(feed.open_again_and_again()));
        let follower = scope.spawn(|| runtime.block_on(feed.follow()));
        let update = |round| {
            thread::sleep(PAUSE);
            seconds(|| feed.update(own, round))
        };
        let updates: Vec<_> = (1..=ROUNDS).map(update).collect();
        feed.has_ended.store(true, Relaxed);
        (updates, readers.join().unwrap(), follower.join().unwrap())
    });
    row("New readers that failed or were wrong", "0", format!("**0** of {readers}"));
    row(
        "A follower finds a new key, at the slowest",
        "every + 3 s = 4 s",
        format!("**{slowest:.2?}**"),
    );
    row("An update beside readers / a full publish", "", ratio(median(updates), full));

    let data = runtime.block_on(feed.open()).header().counts().bytes as f64 / MIB as f64;
    let peaks = feed.cluster.replicas.iter().map(|one| memory(one.pid(), "VmHWM").unwrap());
    let most = format!("< {:.0} MiB", 3.0 * data + 200.0);
    row("A replica's peak memory", &most, format!("**{:.0} MiB**", peaks.fold(0.0, f64::max)));
    runtime.block_on(feed.measure_in_quiet(full));
    mirror.stop("TERM");
}

fn median(mut times: Vec<f64>) -> f64 {
    times.sort_by(f64::total_cmp);
    times[times.len() / 2]
}

impl Feed {
    /// Runs a command that makes the version of `round` on one `replica`, and signs it.
    fn sign(&self, replica: &str, round: usize, line: &str) {
        let flags = ["--replica", replica, "--sign", "key", "--valid-for", "1h"];
        let ran = run_command(self.cluster.command().args(line.split(' ')).args(flags)).ok();
        self.rounds.lock().unwrap().insert(ran.text().parse().unwrap(), (round, Instant::now()));
    }

    fn update(&self, replica: &str, round: usize) {
        let [added, removed] = changes(round);
        self.cluster.write("add.txt", lines(added));
        self.cluster.write("remove.txt", lines(removed));
        self.sign(replica, round, "update feed --add add.txt --remove remove.txt");
    }

    /// Starts a mirror whose token can only read this dataset, and waits for its first copy.
    fn start_mirror(&self) -> Daemon {
        let [own, mirror] = &self.cluster.replicas[..] else { unreachable!() };
        let token = own.operate(&["token", "create", "--role", "mirror", "--dataset", "feed"]).ok();
        let entry = |url, token| format!("[[replica]]\nurl = {url:?}\ntoken = {token:?}\n");
        self.cluster
            .write("mirror.toml", entry(&own.url, token.text()) + &entry(&mirror.url, TOKEN));
        let mut command = self.cluster.command();
        command.args(["sync", "--follow", "--config", "mirror.toml", "--publisher"]);
        Daemon::start(command.arg(self.publisher.to_string()), "feed is at version")
    }

    fn reader(&self) -> Client {
        self.cluster.builder().publisher(self.publisher).build().unwrap()
    }

    async fn open(&self) -> RemoteRecords {
        self.reader().records("feed").await.unwrap()
    }

    /// The round of `records`, after checking the keys that it and the next one change.
    async fn check(&self, records: &RemoteRecords) -> usize {
        let round = loop {
            if let Some(&(round, _)) = self.rounds.lock().unwrap().get(&records.version()) {
                break round;
            }
            tokio::time::sleep(Duration::from_millis(5)).await;
        };
        let [added_next, removed_next] = changes(round + 1).map(|keys| keys.start);
        let keys =
            [added_next - 1, added_next, removed_next.wrapping_sub(1), removed_next].map(key);
        let lookups = records.lookup_many(keys).await.unwrap();
        let found: Vec<_> = lookups.iter().map(|lookup| lookup.values.is_some()).collect();
        assert_eq!(found, [true, false, false, true], "round {round}");
        round
    }

    /// Gives the number of readers.
    async fn open_again_and_again(&self) -> usize {
        let mut readers = 0;
        while !self.has_ended.load(Relaxed) {
            let published = self.rounds.lock().unwrap().len() - 1;
            assert!(self.check(&self.open().await).await >= published, "a new reader is stale");
            readers += 1;
            tokio::time::sleep(Duration::from_millis(50)).await;
        }
        readers
    }

    /// Gives the longest time from the end of an update until its keys were found.
    async fn follow(&self) -> Duration {
        let following = self.open().await.follow().every(EVERY);
        let mut reached = 0;
        let mut slowest = Duration::ZERO;
        while reached < ROUNDS {
            let round = self.check(&following.current().await.unwrap()).await;
            for &(other, ended) in self.rounds.lock().unwrap().values() {
                if other > reached && other <= round {
                    slowest = slowest.max(ended.elapsed());
                }
            }
            reached = round;
            tokio::time::sleep(Duration::from_millis(50)).await;
        }
        slowest
    }

    /// Further rounds, with no reader but the one that is timed.
    async fn measure_in_quiet(&self, full: f64) {
        let own = &self.cluster.replicas[0].url;
        let [mut updates, mut firsts, mut warm] = [(); 3].map(|()| Vec::new());
        let last = ROUNDS + 21;
        for round in ROUNDS + 1..last {
            updates.push(seconds(|| self.update(own, round)));
            let records = self.open().await;
            for times in [&mut firsts, &mut warm] {
                let started = Instant::now();
                records.lookup("absent").await.unwrap();
                times.push(started.elapsed().as_secs_f64());
            }
        }
        row("An update / a full publish", "0.1", ratio(median(updates), full));
        row("The first lookup after it / a warm one", "2", ratio(median(firsts), median(warm)));

        let proxy = Proxy::start(own);
        self.update(&proxy.url, last);
        let sent: usize = proxy.take().iter().map(|exchange| exchange.request.len()).sum();
        let records = self.open().await;
        let layout = records.header().layout();
        let bucket = |number| layout.keying.hash(&key(number)).0.bucket(layout.depth);
        let touched: HashSet<_> = changes(last).into_iter().flatten().map(bucket).collect();
        let changed = touched.len() * records.header().counts().bytes as usize / layout.buckets();
        let measured = format!(
            "**{:.2}** ({} KiB / {} KiB)",
            sent as f64 / changed as f64,
            sent >> 10,
            changed >> 10
        );
        row("All that an update sends / its changed buckets", "3", measured);

        self.cluster.write("feed.txt", lines(last * HALF..KEYS + last * HALF));
        let whole =
            self.cluster.run(&["publish", "feed", "feed.txt", "--records", "--dry-run"]).ok();
        assert_eq!(whole.text(), records.version().to_string(), "a full publish has another id");
    }
}
