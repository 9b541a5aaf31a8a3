//! No operator or publisher can time a reader, swell its memory or steer it.

use std::time::{Duration, SystemTime};

use blindsum_sdk::{
    Client, Distrust, Error, Files, SigningKey, Statement, Warning,
    records::{Builder, Options, Records},
    table::Table,
};
use reqwest::Method;
use serde_json::{Value, json};

use super::publish;
use crate::{
    support::{Cluster, Moment, Proxy, Replica, TOKEN, Tap, Trick, assert_contains, files, run},
    tls::secured_as,
};

/// Has a replica change what it says of itself.
fn change_info(proxy: &Proxy, change: impl Fn(&mut Value) + Send + 'static) {
    proxy.meddle(move |exchange| exchange.change_info(&change));
}

#[tokio::test(flavor = "multi_thread")]
async fn hanging_up_ends_a_handshake_that_a_replica_stalls() {
    let (secured, authority) = secured_as("127.0.0.1");
    let plain = Replica::start(&[]);
    let client = |url: &str| {
        let replica = |url| blindsum_sdk::Replica::new(url).token(TOKEN).ca(authority.clone());
        Client::builder().replicas([url, &plain.url].map(replica)).keep_connections(false).build()
    };
    // Several windows are asked for at once, which takes several connections.
    let all = files([9 << 20, 10]);
    client(&secured.url).unwrap().publish("d", Files::from_iter(all.clone())).await.unwrap();

    let tap = Tap::playing(Some(Trick::StallsHandshakes), &secured.url);
    let dataset = client(&tap.url).unwrap().dataset("d").await.unwrap();
    assert_eq!(dataset.get("f1").await.unwrap(), all[1].1);
    // The client lives on, and would wait for the handshake for a minute.
    let moments = tap.until_closed(Duration::from_secs(5)).expect("a socket is still open");
    assert!(moments.iter().any(|&(moment, _)| moment == Moment::Stalled));
}

#[tokio::test(flavor = "multi_thread")]
async fn one_retrieval_that_hangs_up_cuts_off_no_other() {
    let cluster = Cluster::start(2);
    let all = files([2 << 20, 10]);
    cluster.publish("d", &all).await;
    let client = cluster.builder().keep_connections(false).build().unwrap();
    let dataset = client.dataset("d").await.unwrap();
    let short = dataset.clone().up_to(10);
    let many_short = async {
        for _ in 0..10 {
            assert_eq!(short.get("f1").await.unwrap(), all[1].1);
        }
    };
    let (long, ()) = tokio::join!(dataset.get_many(["f0"]), many_short);
    assert_eq!(long.unwrap().report().warnings, []);
}

#[cfg(target_os = "linux")]
#[tokio::test]
async fn a_key_whose_output_is_far_larger_than_its_list_is_streamed() {
    use std::{io::Read, process::Stdio};

    let columns = (0..500).map(|column| format!("{column:0>1000}"));
    let mut builder = Builder::with_columns(columns, &Options::default()).unwrap();
    for value in 0..500 {
        let mut cells = vec![String::new(); 500];
        cells[0] = value.to_string();
        builder.add("heavy", cells).unwrap();
    }
    let cluster = Cluster::start(2);
    cluster.client().publish_records("d", builder.finish().unwrap()).await.unwrap();

    // The output has 250 MB. The command is looked at once it has written the first byte.
    let mut command = cluster.command();
    command.args(["lookup", "d", "heavy", "--json"]).stdout(Stdio::piped()).stderr(Stdio::null());
    let mut child = command.spawn().unwrap();
    let mut output = child.stdout.take().unwrap();
    output.read_exact(&mut [0]).unwrap();
    let status = std::fs::read_to_string(format!("/proc/{}/status", child.id())).unwrap();
    drop(output);
    assert!(child.wait().unwrap().success());
    let peak = status.lines().find_map(|line| line.strip_prefix("VmHWM:")).unwrap();
    let kib: u64 = peak.trim_end_matches("kB").trim().parse().unwrap();
    assert!(kib < 125_000, "it held {kib} KiB");
}

#[tokio::test(flavor = "multi_thread")]
async fn limits_that_multiply_the_cost_get_a_replica_left_out_before_any_query() {
    let cluster = Cluster::start(3).proxied();
    let keys: Vec<_> = (0..2000).map(|n| format!("key{n}")).collect();
    cluster.client().publish_records("d", Records::from_keys(&keys).unwrap()).await.unwrap();
    change_info(&cluster.proxies[0], |info| {
        info["shard_bytes"] = json!(1);
        info["limits"]["answer_bytes"] = json!(64);
        info["abilities"].as_array_mut().unwrap().retain(|ability| ability != "split");
    });
    let queries = |replica: usize| {
        cluster.proxies[replica].take().iter().filter(|seen| seen.path == "/answer").count()
    };
    let look_up = async |replicas| {
        let client = cluster.builder_for(replicas).build().unwrap();
        let records = client.records("d").await.unwrap();
        let lookups = records.lookup_many(&keys[..1000]);
        tokio::time::timeout(Duration::from_secs(20), lookups).await.expect("it floods the others")
    };

    let error = look_up(0..2).await.unwrap_err();
    assert_contains(error, &format!("{}: its limits make this retrieval", cluster.urls()[0]));
    assert_eq!([0, 1].map(queries), [0, 0]);

    let lookups = look_up(0..3).await.unwrap();
    assert_eq!(lookups.found(), 1000);
    assert_eq!(lookups.report().faulty, [cluster.urls()[0]]);
    assert_eq!([0, 1, 2].map(queries), [0, 1, 1]);
}

#[tokio::test(flavor = "multi_thread")]
async fn each_kind_of_reply_has_a_limit_of_its_own() {
    let cluster = Cluster::start(2).proxied();
    let key = SigningKey::generate().unwrap();
    let version = publish(&cluster, 0..2, "real").await;
    cluster.client().sign("d", version, &key, None).await.unwrap();

    change_info(&cluster.proxies[0], |info| info["abilities"] = json!(vec![""; 30_000]));
    let complaint = async || cluster.client().status().await.unwrap().failures[0].reason.clone();
    assert_eq!(complaint().await, "sent over 65536 bytes");

    let listing = format!(r#"{{"datasets": [], "deleted": [""{}]}}"#, r#","""#.repeat(4 << 20));
    cluster.proxies[0].meddle(move |exchange| match exchange.path.as_str() {
        "/datasets" => exchange.reply = listing.clone().into(),
        path if path.contains("/statements") => exchange.reply.resize(65 << 10, b' '),
        _ => exchange.ignore_question(),
    });
    assert_eq!(complaint().await, "sent over 4194304 values");
    let mut get = cluster.command();
    get.args(["get", "d", "f", "--publisher", &key.publisher().to_string()]);
    assert_contains(run(&mut get).ok().stderr, "sent over 65536 bytes");
}

#[tokio::test]
async fn a_held_handle_proves_nothing_once_its_statement_has_expired() {
    let cluster = Cluster::start(2);
    let key = SigningKey::generate().unwrap();
    let client = cluster.builder().publisher(key.publisher()).build().unwrap();
    let mut table = Table::new("row", ["0"]);
    table.add("a", [1]).unwrap();
    let published = [
        ("r", client.publish_records("r", Records::from_keys(["a"]).unwrap()).await),
        ("f", client.publish("f", Files::from_iter([("a", "1")])).await),
        ("t", client.publish_table("t", table).await),
    ];
    let valid_for = Duration::from_secs(3);
    for (name, published) in published {
        client.sign(name, published.unwrap().version, &key, Some(valid_for)).await.unwrap();
    }
    let records = client.records("r").await.unwrap();
    let folder = client.dataset("f").await.unwrap();
    let table = client.table("t").await.unwrap();

    tokio::time::sleep(valid_for).await;
    let errors = [
        records.lookup("absent").await.unwrap_err(),
        folder.get("absent").await.unwrap_err(),
        folder.combine([("a", 1)]).await.unwrap_err(),
        table.sum([("a", 1)]).await.unwrap_err(),
    ];
    for error in errors {
        assert!(matches!(error, Error::Untrusted { distrust: Distrust::Expired, .. }), "{error}");
    }
}

#[tokio::test]
async fn a_new_key_on_a_slow_clock_still_replaces_the_old_one() {
    let cluster = Cluster::start(2);
    let [old, new, made_up] = [(); 3].map(|()| SigningKey::generate().unwrap());
    let first = publish(&cluster, 0..2, "first").await;
    let in_a_day = SystemTime::UNIX_EPOCH.elapsed().unwrap().as_millis() as u64 + 86_400_000;
    let attach = async |replica: usize, key, sequence| {
        let body = json!(Statement::sign(key, "d", first, sequence, None).unwrap()).to_string();
        let path = "/datasets/d/statements";
        assert_eq!(cluster.replicas[replica].call(Method::POST, path, body).await.status, 204);
    };
    attach(0, &old, in_a_day).await;
    attach(1, &old, in_a_day).await;
    attach(1, &made_up, 2 * in_a_day).await;

    let second = publish(&cluster, 0..2, "second").await;
    let (warnings, warned) = std::sync::mpsc::channel();
    let signer = cluster.builder().on_event(move |event| warnings.send(event).unwrap());
    let statement = signer.build().unwrap().sign("d", second, &new, None).await.unwrap();
    assert_eq!(statement.sequence(), in_a_day + 1);
    let outranked = blindsum_sdk::Event::Warning(Warning::Outranked(made_up.publisher()));
    assert_eq!(warned.try_iter().collect::<Vec<_>>(), [outranked]);

    let reader = cluster.builder().publisher(old.publisher()).publisher(new.publisher());
    assert_eq!(reader.build().unwrap().dataset("d").await.unwrap().version(), second);
}
