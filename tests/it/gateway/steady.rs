//! With `--steady`, what a replica records is the same whatever callers do.

use std::{
    collections::BTreeSet,
    sync::{Arc, Mutex},
    time::{Duration, Instant},
};

use futures_util::future::join_all;
use serde_json::json;

use super::{assert_problem, post, until, with_every_kind, with_places};
use crate::support::{Cluster, Gateway, traffic};

const INTERVAL: Duration = Duration::from_millis(100);
const FLAGS: [&str; 6] = ["--steady", "100ms", "--pad-to", "4", "--dataset", "places"];
const TICKS_IN_PHASE: usize = 12;

/// The time of each query that one replica has answered.
struct Ticks(Arc<Mutex<Vec<Instant>>>);

impl Ticks {
    fn record(cluster: &Cluster) -> Self {
        let times = Arc::new(Mutex::new(Vec::new()));
        let noted = times.clone();
        cluster.proxies[0]
            .meddle_with_answers(move |_, _| noted.lock().unwrap().push(Instant::now()));
        Self(times)
    }

    fn count(&self) -> usize {
        self.0.lock().unwrap().len()
    }

    /// Runs `load` for some ticks. It gives how many seconds late the promptest of them was, on a
    /// clock that started at the first of all. Noise only delays a tick, while one that is added or
    /// dropped moves all later ones by a whole interval.
    async fn lateness_under(&self, load: impl Future) -> f64 {
        let first = self.count();
        let deadline = Instant::now() + Duration::from_secs(30);
        let passing = async {
            while self.count() < first + TICKS_IN_PHASE {
                assert!(Instant::now() < deadline, "the ticks have stopped");
                tokio::time::sleep(INTERVAL / 10).await;
            }
        };
        let loading = async {
            load.await;
            std::future::pending::<()>().await;
        };
        tokio::select! { () = passing => {}, () = loading => {} }
        let times = self.0.lock().unwrap();
        let late =
            |n: usize| (times[n] - times[0]).as_secs_f64() - n as f64 * INTERVAL.as_secs_f64();
        (first + TICKS_IN_PHASE / 2..times.len()).map(late).fold(f64::MAX, f64::min)
    }
}

#[track_caller]
fn assert_on_one_clock(lateness: &[f64]) {
    let is_on_time = |late: &f64| (late - lateness[0]).abs() < 0.6 * INTERVAL.as_secs_f64();
    assert!(lateness.iter().all(is_on_time), "{lateness:?}");
}

/// The different exchanges that each replica has seen since the last call, by path, headers and sizes.
fn shapes(cluster: &Cluster, path: &str) -> Vec<BTreeSet<String>> {
    let distinct = |seen: Vec<(String, _, _, _)>| {
        seen.iter()
            .filter(|seen| seen.0.starts_with(path))
            .map(|seen| format!("{seen:?}"))
            .collect()
    };
    traffic(cluster).into_iter().map(distinct).collect()
}

async fn keep_asking(gateway: &Gateway, key: &str) {
    loop {
        let result = gateway.get(&format!("/records/places/{key}")).await.json();
        assert_eq!(result["found"], key != "absent");
        gateway.get("/ready").await.json();
    }
}

#[tokio::test]
async fn recorded_traffic_is_the_same_idle_busy_and_overloaded() {
    let cluster = with_places();
    cluster.run(&["lookup", "places", "1201", "a", "b", "c"]).ok();
    let four_keys = shapes(&cluster, "/answer");
    let ticks = Ticks::record(&cluster);
    let mut gateway = cluster.gateway(&FLAGS);
    until(&gateway, "/ready", r#""status":"ready""#).await;
    let started = Instant::now();
    traffic(&cluster);

    let busy = join_all(["1201", "1201", "absent"].map(|key| keep_asking(&gateway, key)));
    let refused = Mutex::new(0);
    let flood = async |_| loop {
        let reply = post(&gateway, "/records/places", json!({ "keys": vec!["1202"; 7] })).await;
        if reply.status != 200 {
            assert_problem(&reply, 503, "busy", "too many keys");
            assert_eq!(reply.headers["retry-after"], "1");
            *refused.lock().unwrap() += 1;
            tokio::time::sleep(INTERVAL).await;
        }
    };
    // Each load ends with its callers hanging up, so the last phase works off their backlog.
    let lateness = [
        ticks.lateness_under(async {}).await,
        ticks.lateness_under(busy).await,
        ticks.lateness_under(join_all((0..60).map(flood))).await,
        ticks.lateness_under(async {}).await,
    ];
    assert_on_one_clock(&lateness);
    assert!(*refused.lock().unwrap() > 60);

    // The backlog would take seconds more, and stopping must not wait for it.
    gateway.signal("TERM");
    let at_signal = ticks.count();
    assert!(gateway.wait().success());
    assert!(ticks.count() < at_signal + TICKS_IN_PHASE / 2);

    for (seen, four_keys) in traffic(&cluster).into_iter().zip(four_keys) {
        let (checks, queries): (Vec<_>, Vec<_>) = seen.iter().partition(|seen| seen.0 == "/info");
        assert!(checks.len() as u64 <= (started.elapsed().as_secs() + 5) / 10);
        assert_eq!(four_keys, queries.iter().map(|seen| format!("{seen:?}")).collect());
    }
}

#[tokio::test]
async fn no_failure_or_stall_of_one_replica_moves_a_tick_at_the_other() {
    let cluster = with_places();
    let ticks = Ticks::record(&cluster);
    let gateway = cluster.gateway(&[&FLAGS[..], &["--max-lag", "200ms"]].concat());
    let other = &cluster.proxies[1];
    let mut lateness = vec![ticks.lateness_under(async {}).await];

    other.meddle_with_answers(|_, exchange| exchange.reply[0] ^= 1);
    let reply = gateway.get("/records/places/absent").await;
    assert_problem(&reply, 502, "unverified", "answered wrongly");
    lateness.push(ticks.lateness_under(async {}).await);

    other.meddle(|exchange| exchange.status = if exchange.path == "/info" { 500 } else { 200 });
    until(&gateway, "/records/places/absent", "stale").await;
    lateness.push(ticks.lateness_under(async {}).await);

    other.meddle(|exchange| exchange.hang = true);
    lateness.push(ticks.lateness_under(async {}).await);
    assert_on_one_clock(&lateness);
}

#[tokio::test]
async fn a_tick_that_a_replica_stalls_is_given_up_long_before_its_timeout() {
    let cluster = with_places();
    cluster.proxies[1].meddle_with_answers(|_, exchange| exchange.hang = true);
    let gateway = cluster.gateway(&["--steady", "10ms", "--dataset", "places"]);
    let reply = gateway.get("/records/places/absent").await;
    assert_problem(&reply, 502, "unavailable", "cannot keep up");
}

#[tokio::test]
async fn keys_that_do_not_fit_wait_their_turn_and_all_else_is_refused() {
    let cluster = with_every_kind();
    cluster.write("names.txt", "ada\nbob\n");
    for dataset in ["names", "unnamed"] {
        cluster.run(&["publish", dataset, "names.txt", "--records"]).ok();
    }
    traffic(&cluster);
    let mut gateway = cluster.gateway(&[&FLAGS[..], &["names", "names"]].concat());
    let keys = ["1201", "absent", "1202"].repeat(5);
    let reply = post(&gateway, "/records/places", json!({ "keys": keys })).await.json();
    for (place, key) in keys.iter().enumerate() {
        assert_eq!(reply["results"][place]["key"], *key);
        assert_eq!(reply["results"][place]["found"], *key != "absent");
    }
    assert_eq!(gateway.get("/records/names/ada").await.json()["found"], true);

    let too_many = post(&gateway, "/records/places", json!({ "keys": vec!["k"; 257] })).await;
    assert_problem(&too_many, 422, "limit", "at most 256 keys");
    let replies = [
        gateway.get("/records/unnamed/ada").await,
        gateway.get("/files/manual/empty").await,
        post(&gateway, "/sums/prices", json!({ "weights": { "AAPL": 1 } })).await,
    ];
    for reply in &replies {
        assert_problem(reply, 403, "steady", "only looks up keys in names, places");
    }
    assert_eq!(shapes(&cluster, "/answer")[0].len(), 2);

    let waiting = post(&gateway, "/records/places", json!({ "keys": vec!["k"; 256] }));
    let stopping = async {
        tokio::time::sleep(5 * INTERVAL).await;
        gateway.signal("TERM");
    };
    assert_problem(&tokio::join!(waiting, stopping).0, 503, "busy", "stopping");
    assert!(gateway.wait().success());
}
