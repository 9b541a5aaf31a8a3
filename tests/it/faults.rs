//! Replicas that lie, hang and die in the middle of a retrieval.

use std::time::{Duration, Instant};

use blindsum_core::{Query, Vector};
use blindsum_sdk::{Error, Trust, Warning};

use crate::support::{Cluster, Exchange, Proxy, assert_contains, files, noise};

const WINDOW: u64 = 4 << 20;

/// Two windows, and enough files that two vectors are never related by chance.
async fn stocked(replicas: usize) -> (Cluster, Vec<u8>) {
    let cluster = Cluster::start(replicas);
    let mut all = files([WINDOW as usize + 40_000].into_iter().chain([3; 79]));
    cluster.publish("d", &all).await;
    (cluster.proxied(), all.swap_remove(0).1)
}

type Fault = fn(&Query, &mut Exchange);

const HONEST: Fault = |_, _| {};
const HANG: Fault = |_, exchange| exchange.hang = true;
const ONE_BIT: Fault = |_, exchange| *exchange.reply.last_mut().unwrap() ^= 0x10;
const GARBAGE: Fault = |_, exchange| exchange.reply = noise(rand::random(), exchange.reply.len());
const IN_ONE_WINDOW: Fault =
    |query, exchange| exchange.reply[7] ^= u8::from(query.window.offset == WINDOW);
/// The liars all add the same polynomial, and so agree with each other on another result.
const COORDINATED: Fault =
    |_, exchange| exchange.reply[..5_000].iter_mut().for_each(|byte| *byte ^= 1);

/// Whether two queries are shares of one plan for `f0`, under any scheme with T = 1. On all other
/// files, such shares are multiples of each other.
fn of_one_plan(a: &Query, b: &Query) -> bool {
    let others = |query: &Query| {
        let packed = query.rows.row(0).next().unwrap().1.to_vec();
        Vector::from_packed(query.rows.field(), query.rows.files(), packed)
            .unwrap()
            .elements()
            .skip(1)
            .collect::<Vec<_>>()
    };
    let field = a.rows.field();
    let a = others(a);
    let b = others(b);
    (1..field.order()).any(|scale| a.iter().zip(&b).all(|(&a, &b)| field.mul(scale, a) == b))
}

#[tokio::test]
async fn results_are_exact_and_liars_are_named_while_spares_hang() {
    let (cluster, content) = stocked(7).await;
    for (replicas, collude, liars, spare) in
        [(4, 1, 1, 0), (5, 1, 1, 1), (7, 2, 1, 2), (7, 1, 2, 1)]
    {
        let trust = Trust::default().collude(collude).liars(liars).spare(spare);
        // With a timeout of a day, waiting for a hung replica would hang the test.
        let client =
            cluster.builder_for(0..replicas).trust(trust).timeout(Duration::from_secs(86_400));
        let dataset = client.build().unwrap().dataset("d").await.unwrap();
        for lie in [ONE_BIT, GARBAGE, IN_ONE_WINDOW, COORDINATED] {
            for (n, proxy) in cluster.proxies.iter().enumerate() {
                proxy.take();
                proxy.meddle_with_answers(if n < liars {
                    lie
                } else if n < liars + spare {
                    HANG
                } else {
                    HONEST
                });
            }
            let retrieved = dataset.get_many(["f0"]).await.unwrap();
            assert!(retrieved.bytes(0).await.unwrap() == content, "{trust:?}");
            assert_eq!(retrieved.report().faulty, cluster.urls()[..liars]);
        }
    }
}

#[tokio::test]
async fn a_malformed_answer_is_a_lie_like_any_other() {
    let cluster = Cluster::start(4).proxied();
    cluster.write("t.csv", "day,a,b\nmon,1.5,2\ntue,-3,4\n");
    cluster.run(&["publish", "t", "t.csv"]).ok();
    let lies: [Fault; 3] =
        [|_, e| e.reply.fill(0xff), |_, e| e.reply.clear(), |_, e| e.reply.push(0)];
    for lie in lies {
        cluster.proxies[2].meddle_with_answers(lie);
        let ran = cluster.run(&["sum", "t", "a=2", "b=1", "--liars", "1"]).ok();
        assert_eq!(ran.text(), "day,sum\nmon,5\ntue,-2");
        assert_contains(ran.stderr, &format!("wrong answers from {}", cluster.urls()[2]));
    }
}

#[tokio::test]
async fn liars_are_counted_over_the_whole_retrieval_and_still_sent_their_shares() {
    let (cluster, _) = stocked(5).await;
    // The lie in the first window is known before the second is planned.
    cluster.proxies[4].allow_one_query_at_a_time();
    cluster.proxies[0].meddle_with_answers(|query, exchange| {
        exchange.reply[0] ^= u8::from(query.window.offset == 0)
    });
    let ran = cluster
        .run(&["combine", "d", "f0=7", "--liars", "1", "--report", "report.json", "-o", "mix"])
        .ok();
    assert_contains(ran.stderr, &format!("corrected wrong answers from {}", cluster.urls()[0]));
    assert_contains(String::from_utf8(cluster.read("report.json")).unwrap(), cluster.urls()[0]);
    let sent_to_liar = cluster.proxies[0].take();
    let offsets = sent_to_liar.iter().filter_map(Exchange::query).map(|query| query.window.offset);
    assert_eq!(offsets.collect::<Vec<_>>(), [0, WINDOW]);

    cluster.proxies[3].meddle_with_answers(IN_ONE_WINDOW);
    cluster
        .run(&["get", "d", "f0", "--liars", "1", "-o", "out"])
        .fails(1, "more than 1 of the replicas");
    assert!(!cluster.path("out").exists());
}

#[tokio::test]
async fn a_replica_that_fails_midway_is_left_out_and_never_sees_two_shares_of_a_plan() {
    let (cluster, content) = stocked(4).await;
    let failures: [Fault; 6] = [
        |_, exchange| exchange.status = 500,
        |_, exchange| exchange.status = 503,
        |_, exchange| exchange.reply.truncate(5),
        |_, exchange| exchange.reply.push(0),
        |_, exchange| {
            (exchange.status, exchange.reply) =
                (404, br#"{"code":"unknown-version","detail":"gone"}"#.into())
        },
        HANG,
    ];
    for (round, failure) in failures.into_iter().enumerate() {
        let trust = Trust::default().spare(usize::from(matches!(round, 1 | 3)));
        let victim = round % 4;
        let timeout = Duration::from_secs(if round == 5 { 10 } else { 60 });
        let client = cluster.builder().trust(trust).timeout(timeout);
        let dataset = client.build().unwrap().dataset("d").await.unwrap();
        cluster.proxies[victim].meddle_with_answers(move |query, exchange| {
            if query.window.offset == WINDOW {
                failure(query, exchange);
            }
        });
        let retrieved = dataset.get_many(["f0"]).await.unwrap();
        assert!(retrieved.bytes(0).await.unwrap() == content);
        // A spare's failure may come too late to be noticed.
        assert!(trust.spare == 1 || retrieved.report().faulty == [cluster.urls()[victim]]);
        cluster.proxies[victim].meddle_with_answers(HONEST);

        let of_this_round = |query: &Query| query.rows.field() == dataset.get_field();
        let queries = |proxy: &Proxy| {
            proxy.take().iter().filter_map(Exchange::query).filter(of_this_round).collect()
        };
        let seen: Vec<Vec<_>> = cluster.proxies.iter().map(queries).collect();
        let shares = |a: &[Query], b: &[Query]| {
            a.iter().any(|a| b.iter().any(|b| a != b && of_one_plan(a, b)))
        };
        assert!(seen.iter().all(|own| !shares(own, own)), "round {round}");
        assert!(
            seen[1..].iter().any(|other| shares(&seen[0], other)),
            "the check finds shares where there are some"
        );
    }
}

#[tokio::test]
async fn only_the_window_in_flight_is_planned_again() {
    let (cluster, content) = stocked(3).await;
    let dataset = cluster.client().dataset("d").await.unwrap();
    cluster.proxies[2].meddle_with_answers(|query, e| {
        e.status = if query.window.offset == WINDOW { 500 } else { 200 }
    });
    assert!(dataset.get("f0").await.unwrap() == content);
    let queries: Vec<_> = cluster.proxies[0].take().iter().filter_map(Exchange::query).collect();
    assert_eq!(queries.iter().filter(|query| query.window.offset == 0).count(), 1);
    assert!(queries.iter().any(|query| query.window.offset == WINDOW && query.rows.layers() == 1));
}

#[tokio::test]
async fn a_retry_is_the_same_bytes_and_waits_as_long_as_it_is_told() {
    let (cluster, content) = stocked(2).await;
    let (sender, receiver) = std::sync::mpsc::channel();
    let mut refused = false;
    let refuse_once = move |query: &Query, exchange: &mut Exchange| {
        if query.window.offset == 0 {
            sender.send((Instant::now(), exchange.request.clone())).unwrap();
            if !std::mem::replace(&mut refused, true) {
                exchange.status = 429;
                exchange.headers.insert("retry-after", 1.into());
            }
        }
    };
    cluster.proxies[0].meddle_with_answers(refuse_once);
    assert!(cluster.client().dataset("d").await.unwrap().get("f0").await.unwrap() == content);
    let [(first, body), (second, again)] =
        <[_; 2]>::try_from(receiver.try_iter().collect::<Vec<_>>()).unwrap();
    assert!(body == again && second - first >= Duration::from_secs(1));
}

#[tokio::test]
async fn dead_hung_and_empty_replicas_are_left_out_while_enough_remain() {
    let mut cluster = Cluster::start(5);
    let all = files([500, 9]);
    cluster
        .builder_for(0..4)
        .build()
        .unwrap()
        .publish("d", all.iter().cloned().collect())
        .await
        .unwrap();
    let hung = Proxy::start(&cluster.replicas[2].url);
    hung.meddle(|exchange| exchange.hang = true);
    cluster.replicas[2].url = hung.url.clone();
    cluster.replicas[3].stop("KILL");

    let ran = cluster.run(&["get", "d", "f0", "--timeout", "6s"]).ok();
    assert_eq!(ran.stdout, all[0].1);
    for (replica, reason) in
        [(2, "no reply in 6s"), (3, "Connection refused"), (4, "lacks version")]
    {
        assert_contains(&ran.stderr, &format!("left out {}: {reason}", cluster.urls()[replica]));
    }

    let spared = cluster
        .builder_for(0..3)
        .trust(Trust::default().spare(1))
        .build()
        .unwrap()
        .dataset("d")
        .await
        .unwrap();
    assert!(
        matches!(spared.warnings(), [Warning::LeftOut(failure)] if failure.reason == "slower than the rest")
    );
    // Two replicas could answer, but not with the privacy that was asked for.
    let wary = cluster.builder_for([0, 1, 3]).trust(Trust::default().collude(2)).build().unwrap();
    assert!(matches!(wary.dataset("d").await, Err(Error::Unavailable { needed: 3, .. })));
}

#[tokio::test]
async fn a_retrieval_stands_if_each_of_its_last_windows_loses_another_replica() {
    let cluster = Cluster::start(3).proxied();
    let all = files([WINDOW as usize + 1]);
    cluster.publish("d", &all).await;
    for (proxy, offset) in cluster.proxies.iter().zip([0, WINDOW]) {
        proxy.meddle_with_answers(move |query, exchange| {
            if query.window.offset == offset {
                exchange.status = 500;
            }
        });
    }
    // The third is slowest, so that both failures are noticed.
    cluster.proxies[2].meddle_with_answers(|_, _| std::thread::sleep(Duration::from_millis(500)));
    let client = cluster.builder().trust(Trust::default().spare(1)).build().unwrap();
    assert!(client.dataset("d").await.unwrap().get("f0").await.unwrap() == all[0].1);
}
