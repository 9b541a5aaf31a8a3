//! The rules of docs/privacy.md that show on the wire. The planner's own evidence is in the SDK.

use std::{io::Read, net::TcpListener, process::Stdio};

use blindsum_sdk::{Client, Error, Field, Replica, Scheme, Trust};
use reqwest::Method;
use serde_json::json;

use crate::support::{self, Cluster, Proxy, TOKEN, assert_contains, files, run};

/// Three windows.
const LONGEST: usize = (8 << 20) + 100;

#[tokio::test]
async fn requests_have_the_same_number_order_and_sizes_for_every_function() {
    let cluster = Cluster::start(3).proxied();
    cluster.publish("d", &files([0, 5_000, LONGEST])).await;
    // With one query at a time, the order in which they arrive is the order in which they were sent.
    for proxy in &cluster.proxies {
        proxy.allow_one_query_at_a_time();
    }
    let traffic = || {
        let seen = |e: support::Exchange| {
            (e.query().map(|q| q.window), e.request_headers, e.request.len(), e.reply.len())
        };
        cluster
            .proxies
            .iter()
            .map(|proxy| proxy.take().into_iter().map(seen).collect::<Vec<_>>())
            .collect::<Vec<_>>()
    };
    for &scheme in Scheme::ALL {
        let replicas = if scheme == Scheme::Binary { 2 } else { 3 };
        let dataset = cluster
            .builder_for(0..replicas)
            .scheme(scheme)
            .build()
            .unwrap()
            .dataset("d")
            .await
            .unwrap();
        traffic();
        dataset.get("f0").await.unwrap();
        let smallest = traffic();
        assert_eq!(smallest[0].len(), 3);
        dataset.get("f2").await.unwrap();
        assert_eq!(traffic(), smallest, "{scheme}");
        let most = dataset.get_field().order() - 1;
        let dense =
            dataset.function(dataset.get_field(), [("f0", most), ("f1", 1), ("f2", most)]).unwrap();
        dataset.compute(vec![dense]).await.unwrap();
        assert_eq!(traffic(), smallest, "{scheme}");
    }
}

#[tokio::test]
async fn coefficients_of_0_and_1_do_not_change_the_field() {
    let cluster = Cluster::start(2).proxied();
    cluster.publish("d", &files([9, 9])).await;
    cluster.run(&["combine", "d", "f0", "f1=0"]).ok();
    let fields: Vec<_> =
        cluster.proxies[0].take().iter().filter_map(|e| Some(e.query()?.rows.field())).collect();
    assert_eq!(fields, [Field::GF256]);
}

#[tokio::test]
async fn a_replica_reads_files_whose_coefficient_is_zero() {
    let mut cluster = Cluster::start(1);
    let all = files([100, 100]);
    let version = cluster.publish("d", &all).await.version;
    let replica = &mut cluster.replicas[0];
    replica.stop("TERM");
    let mut stored = std::fs::read(replica.database()).unwrap();
    let at = stored.windows(100).position(|window| window == all[1].1).unwrap();
    stored[at] ^= 1;
    std::fs::write(replica.database(), stored).unwrap();
    replica.resume();

    for coefficients in [[1, 0], [0, 0]] {
        let rows = json!([[{"layer": 0, "coefficients": coefficients}]]);
        let query =
            json!({"dataset": "d", "version": version, "field": "gf2", "layers": 1, "rows": rows});
        let reply = replica.call(Method::POST, "/answer", query.to_string()).await;
        reply.refused(500, "fails its hash");
    }
}

#[tokio::test]
async fn no_byte_of_a_result_is_released_before_the_last_query() {
    let cluster = Cluster::start(2).proxied();
    cluster.publish("d", &files([1 << 20, (20 << 20) + 1])).await;
    let mut get =
        cluster.command().args(["get", "d", "f0"]).stdout(Stdio::piped()).spawn().unwrap();
    get.stdout.as_mut().unwrap().read_exact(&mut [0]).unwrap();
    assert_eq!(cluster.proxies[1].take().iter().filter_map(|e| e.query()).count(), 6);
    get.kill().unwrap();
    get.wait().unwrap();
}

#[tokio::test]
async fn a_spoilt_spot_fails_every_get_alike_and_leaves_no_file() {
    let cluster = Cluster::start(2).proxied();
    cluster.publish("d", &files([0, 10, 1_001])).await;
    // The general scheme has 8 layers here, so some spots lie past the end of even the longest file.
    for (scheme, spot) in [("masked", 0), ("masked", 1_000), ("general", 125), ("general", 881)] {
        cluster.proxies[1].meddle_with_answers(move |_, exchange| exchange.reply[spot] ^= 1);
        for file in ["f0", "f1", "f2"] {
            cluster
                .run(&["get", "d", file, "--scheme", scheme, "-o", "out"])
                .fails(1, "failed verification");
            assert!(!cluster.path("out").exists());
        }
    }
}

#[tokio::test]
async fn a_redirect_is_not_followed() {
    let cluster = Cluster::start(2).proxied();
    cluster.publish("d", &files([9])).await;
    let other = format!("{}/answer", cluster.urls()[0]);
    cluster.proxies[1].meddle_with_answers(move |_, exchange| {
        exchange.status = 307;
        exchange.headers.insert("location", other.parse().unwrap());
    });
    cluster.run(&["get", "d", "f0"]).fails(1, "redirects");
    assert!(cluster.proxies[0].take().iter().filter_map(|e| e.query()).count() <= 1);
}

#[test]
fn shares_and_tokens_stay_off_open_networks() {
    // Building a client connects to nothing.
    let build = |replicas: [Replica; 2], allow| {
        Client::builder().replicas(replicas).allow_http(allow).build()
    };
    let plain = || ["http://a.invalid", "http://127.0.0.1.invalid"].map(Replica::new);
    assert_contains(build(plain(), false).unwrap_err(), "`ClientBuilder::allow_http`");
    let home = tempfile::tempdir().unwrap();
    let plain_flag = ["ls", "--replica", "http://a.invalid"];
    run(support::blindsum(home.path()).args(plain_flag)).fails(2, "--allow-http");
    assert!(build(plain(), true).is_ok());
    assert_contains(
        build(plain().map(|replica| replica.token("same")), true).unwrap_err(),
        "give each its own",
    );
    assert!(
        build(
            ["http://localhost:1", "http://[::1]:1"].map(|url| Replica::new(url).token("same")),
            false
        )
        .is_ok()
    );

    let cluster = Cluster::of(Vec::new());
    cluster.run(&["ls", "--replica", "https://a.invalid"]).fails(2, "loopback only");
}

#[tokio::test]
async fn a_proxy_from_the_environment_sees_no_plain_http_and_nothing_for_loopback() {
    let cluster = Cluster::start(2);
    let all = files([9]);
    cluster.publish("d", &all).await;
    let proxy = TcpListener::bind("127.0.0.1:0").unwrap();
    proxy.set_nonblocking(true).unwrap();
    let address = format!("http://{}", proxy.local_addr().unwrap());
    let variables =
        ["HTTP_PROXY", "http_proxy", "HTTPS_PROXY", "https_proxy", "ALL_PROXY", "all_proxy"];
    let get = |origin: &str, timeout: &str| {
        let replicas = cluster.urls().join(",").replace("http://127.0.0.1", origin);
        let mut command = cluster.command();
        command.envs(variables.map(|name| (name, &address)));
        command.env("BLINDSUM_REPLICAS", replicas).env_remove("BLINDSUM_TOKEN");
        run(command.args(["get", "d", "f0", "--allow-http", "--timeout", timeout]))
    };
    let proxy_was_called = || proxy.accept().is_ok();

    // 0.0.0.0 leads to the same replicas, but the client takes it for another machine.
    assert!(!Replica::new("http://0.0.0.0").is_loopback());
    for origin in ["http://127.0.0.1", "http://0.0.0.0"] {
        let ran = get(origin, "60s");
        assert!(!proxy_was_called(), "{origin}");
        assert_eq!(ran.ok().stdout, all[0].1);
    }
    let ran = get("https://127.0.0.1", "60s");
    assert!(!proxy_was_called());
    ran.fails(1, "does not speak TLS");

    // TLS to another machine may use the proxy, which shows that the variables are read.
    get("https://0.0.0.0", "2s").fails(1, "no reply");
    assert!(proxy_was_called());
}

#[tokio::test]
async fn debug_output_and_errors_hold_no_secret() {
    let cluster = Cluster::start(3);
    cluster.publish("d", &[("wanted".into(), b"content".to_vec())]).await;
    let builder = cluster.builder().trust(Trust::default().collude(2));
    let mut printed = format!("{builder:?}");
    let client = builder.build().unwrap();
    let dataset = client.dataset("d").await.unwrap();
    let function = dataset.function(Field::GF256, [("wanted", 213)]).unwrap();
    assert_eq!(format!("{function:?}"), "Vector(1 secret coefficients in gf256)");
    let refusal = dataset.function(Field::GF256, [("wanted", 987_654_321)]).unwrap_err();
    assert!(matches!(refusal, Error::Format(_)));
    printed += &format!(
        "{client:?} {dataset:?} {:?} {refusal:?} {refusal}",
        dataset.get_many(["wanted"]).await
    );
    printed += &Client::new(["https://user:the-password@a.invalid"]).unwrap_err().to_string();

    cluster.write("blindsum.toml", format!("[[replica]]\ntoken = {TOKEN}"));
    printed += &cluster.run(&["ls"]).fails(2, "line 2").stderr;
    for secret in [TOKEN, "wanted", "content", "987654321", "the-password"] {
        assert!(!printed.contains(secret), "{secret} is in {printed}");
    }
}

#[tokio::test]
async fn the_manifest_is_fetched_whole_and_only_once() {
    let cluster = Cluster::start(2).proxied();
    let version = cluster.publish("d", &files([9; 50])).await.version;
    for file in ["f1", "f2"] {
        cluster.run(&["get", "d", file]).ok();
    }
    let fetches =
        cluster.proxies.iter().flat_map(Proxy::take).filter(|e| e.path.contains("/versions/"));
    assert_eq!(fetches.map(|e| blindsum_sdk::Digest::of(&e.reply)).collect::<Vec<_>>(), [version]);
}
