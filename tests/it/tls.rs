//! HTTPS, with a certificate authority for each replica.

use crate::support::{Cluster, Replica, blindsum, certify, run};

/// Starts a replica with a certificate from a new authority, and returns that authority's.
fn secured() -> (Replica, String) {
    let mut replica = Replica::stopped(&[
        "--tls-cert",
        "cert.pem",
        "--tls-key",
        "key.pem",
        "--require-read-token",
    ]);
    let authority = certify("127.0.0.1", replica.folder.path());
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
