//! HTTPS, with a certificate authority for each replica.

use std::{
    io::{Read, Write},
    net::TcpListener,
    process::Command,
};

use blindsum_sdk::{Client, Files};

use crate::support::{
    Cluster, Replica, TOKEN, assert_contains, blindsum, certify, certify_until, eventually, run,
};

fn secured() -> (Replica, String) {
    secured_as("127.0.0.1")
}

/// Starts a replica with a certificate from a new authority, and returns that authority's.
pub fn secured_as(host: &str) -> (Replica, String) {
    let mut replica = Replica::stopped(&[
        "--tls-cert",
        "cert.pem",
        "--tls-key",
        "key.pem",
        "--require-read-token",
    ]);
    let authority = certify(host, replica.folder.path());
    replica.resume();
    (replica, authority)
}

#[test]
fn each_replica_is_trusted_under_its_own_authority_and_sent_its_own_token() {
    let (replicas, authorities): (Vec<_>, Vec<_>) = [secured(), secured()].into_iter().unzip();
    let cluster = Cluster::of(replicas);
    let configure = |authority_of: [usize; 2]| {
        let entry = |n: usize| {
            cluster.write(&format!("conf/{n}.pem"), &authorities[authority_of[n]]);
            let token = cluster.replicas[n].operate(&["token", "create", "--role", "publish"]).ok();
            format!(
                "[[replica]]\nurl = {:?}\ntoken = {:?}\nca = \"{n}.pem\"\n",
                cluster.urls()[n],
                token.text()
            )
        };
        cluster.write("conf/blindsum.toml", entry(0) + &entry(1));
    };
    let with_config = |args: &[&str]| {
        run(blindsum(&cluster.path("")).args(args).args(["--config", "conf/blindsum.toml"]))
    };
    assert!(cluster.urls().iter().all(|url| url.starts_with("https://")));
    cluster.write("in/f", "over TLS");

    configure([0, 1]);
    with_config(&["publish", "d", "in"]).ok();
    assert_eq!(with_config(&["get", "d", "f"]).ok().text(), "over TLS");
    configure([0, 0]);
    with_config(&["get", "d", "f"]).fails(1, "give the CA of this replica");
    cluster.run(&["get", "d", "f"]).fails(1, "certificate");
}

#[test]
fn unusable_certificates_are_refused_at_the_start() {
    let first = secured().0;
    let second = secured().0;
    let serve = |key: &str| {
        first.operate(&[
            "serve",
            "--listen",
            "127.0.0.1:0",
            "--tls-cert",
            "cert.pem",
            "--tls-key",
            key,
        ])
    };
    serve("absent.pem").fails(1, "a private key in PEM");
    serve(second.folder.path().join("key.pem").to_str().unwrap())
        .fails(1, "the key that belongs to it");
}

/// Publishes a file over a new connection, and gives any error as text.
async fn try_publish(url: &str, authority: &str) -> Result<(), String> {
    let replica = blindsum_sdk::Replica::new(url).token(TOKEN).ca(authority);
    let client = Client::builder().replica(replica).build().unwrap();
    let published = client.publish("d", Files::from_iter([("f", "x")])).await;
    published.map(drop).map_err(|error| error.to_string())
}

#[tokio::test]
async fn each_fault_of_a_certificate_has_its_own_remedy() {
    let (mut replica, authority) = secured_as("a.test");
    let wrong_name = try_publish(&replica.url, &authority).await.unwrap_err();
    assert_contains(wrong_name, "use a host name that its certificate lists");

    replica.stop("KILL");
    let authority = certify_until(2001, "127.0.0.1", replica.folder.path());
    replica.resume();
    assert_contains(try_publish(&replica.url, &authority).await.unwrap_err(), "should renew it");
}

#[tokio::test]
async fn plain_http_to_a_tls_port_is_told_to_use_https() {
    let (replica, authority) = secured();
    let plain = replica.url.replace("https", "http");
    assert_contains(try_publish(&plain, &authority).await.unwrap_err(), "only TLS; use https://");

    // A replica of the first release replies with an alert.
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let plain = format!("http://{}", listener.local_addr().unwrap());
    std::thread::spawn(move || {
        for mut stream in listener.incoming().flatten() {
            let _ = stream.read(&mut [0; 4096]);
            let _ = stream.write_all(&[21, 3, 3, 0, 2, 2, 50]);
        }
    });
    assert_contains(try_publish(&plain, &authority).await.unwrap_err(), "use https://");
}

#[tokio::test]
async fn a_renewed_certificate_is_served_without_a_restart_and_a_broken_one_never() {
    let (replica, first) = secured();
    std::fs::write(replica.folder.path().join("cert.pem"), "half written").unwrap();
    eventually(async || replica.log().contains("keeping the old certificate")).await;
    try_publish(&replica.url, &first).await.unwrap();

    let second = certify("127.0.0.1", replica.folder.path());
    eventually(async || try_publish(&replica.url, &second).await.is_ok()).await;
    try_publish(&replica.url, &first).await.unwrap_err();
}

#[tokio::test]
#[ignore = "needs OpenSSL 3"]
async fn the_certificates_of_the_manual_pass_strict_checks() {
    let page = include_str!("../../docs/operations.md");
    let recipe = page.split("cd /etc/blindsum\n").nth(1).unwrap().split("chgrp").next().unwrap();
    let recipe = recipe.replace("DNS:a.example", "IP:127.0.0.1");
    let verify = "openssl verify -x509_strict -purpose sslserver -CAfile ca.pem cert.pem";
    let mut replica = Replica::stopped(&["--tls-cert", "cert.pem", "--tls-key", "key.pem"]);
    run(Command::new("sh").args(["-ec", &(recipe + verify)]).current_dir(&replica.folder)).ok();
    replica.resume();
    let authority = std::fs::read_to_string(replica.folder.path().join("ca.pem")).unwrap();
    try_publish(&replica.url, &authority).await.unwrap();
}
