//! Keys and signatures at the command line.

use std::fs;

use blindsum_sdk::{Digest, SigningKey, Statement};
use reqwest::Method;

use crate::{
    overrides::{OWN, config},
    support::{Cluster, assert_contains, run},
};

/// A cluster with the secret key `key` in its folder, and the public half.
fn with_key() -> (Cluster, String) {
    let cluster = Cluster::start(2);
    let public = cluster.run(&["keygen", "-o", "key"]).ok().text().into();
    (cluster, public)
}

#[tokio::test]
async fn every_kind_of_dataset_is_read_by_its_signature() {
    let (cluster, public) = with_key();
    let kinds = [
        ("folder/f", "folder", "get d f", ""),
        ("table.csv", "table.csv", "sum d a=1", "day,a\nmon,"),
        ("list.csv", "list.csv --records", "lookup d mon", "day,a\nmon,"),
    ];
    for (file, source, read, heading) in kinds {
        let line = |line: String| cluster.run(&line.split(' ').collect::<Vec<_>>());
        cluster.write(file, format!("{heading}111"));
        let published = line(format!("publish d {source} --sign key --valid-for 1h")).ok();
        assert_contains(published.stderr, &format!("signed by {public}, valid until "));
        cluster.write(file, format!("{heading}222"));
        let unsigned = line(format!("publish d {source} --publisher {public}")).ok();
        assert_contains(&unsigned.stderr, "ignore this version; sign it with --sign");
        assert_contains(line(format!("{read} --publisher {public}")).ok().text(), "111");
        assert_contains(line(read.into()).ok().text(), "222");

        line(format!("sign d --at {} --sign key", unsigned.text())).ok();
        assert_contains(line(format!("{read} --publisher {public}")).ok().text(), "222");
    }
    assert_contains(
        cluster.run(&["status"]).ok().text(),
        &format!("signed by {public}, no expiry"),
    );
    assert_eq!(cluster.run(&["status", "--json"]).ok().json()["signed"][0]["publisher"], public);
}

#[tokio::test]
async fn the_key_comes_from_a_flag_a_variable_or_a_file_and_is_not_dropped_unnoticed() {
    let (cluster, public) = with_key();
    cluster.write("folder/f", "unsigned");
    cluster.run(&["publish", "d", "folder"]).ok();
    let get = ["get", "d", "f"];
    run(cluster.command().args(get).env("BLINDSUM_PUBLISHER", &public)).fails(1, "cannot trust");
    run(cluster.command().args(get).env("BLINDSUM_PUBLISHER", "")).fails(2, "is not whole");
    for line in [format!("publisher = {public:?}\n"), format!("publisher = [{public:?}]\n")] {
        cluster.write(OWN, line + &config(&cluster, [0, 1]));
        cluster.run(&get).fails(1, "cannot trust");
    }
    cluster.write("blindsum.toml", config(&cluster, [0, 1]));
    assert_contains(cluster.run(&get).ok().stderr, "does not name the publisher that");
    cluster.write("blindsum.toml", "publisher = []\n");
    cluster.run(&get).fails(2, "a whole public key goes above");
}

#[tokio::test]
async fn what_was_seen_outlives_the_cache() {
    let (cluster, public) = with_key();
    let publish = |content| {
        cluster.write("folder/f", content);
        cluster.run(&["publish", "d", "folder", "--sign", "key"]).ok();
    };
    let get = || cluster.run(&["get", "d", "f", "--publisher", &public]);
    publish("old");
    let old = cluster.replicas[0].get("/datasets/d/statements").await.json()[0].to_string();
    publish("new");
    assert_eq!(get().ok().text(), "new");

    cluster.run(&["delete", "d", "--yes"]).ok();
    cluster.write("folder/f", "old");
    cluster.run(&["publish", "d", "folder"]).ok();
    for replica in &cluster.replicas {
        assert_eq!(
            replica.call(Method::POST, "/datasets/d/statements", old.clone()).await.status,
            204
        );
    }
    let _ = fs::remove_dir_all(cluster.path(".cache"));
    get().fails(1, "rolled back");
}

#[test]
fn a_secret_key_is_private_and_never_overwritten_or_shown() {
    let (cluster, public) = with_key();
    let secret = String::from_utf8(cluster.read("key")).unwrap();
    #[cfg(unix)]
    {
        use std::os::unix::fs::MetadataExt;
        assert_eq!(cluster.path("key").metadata().unwrap().mode() & 0o777, 0o600);
    }
    cluster.run(&["keygen", "-o", "key"]).fails(1, "exists, and may hold a key");
    assert_eq!(cluster.read("key"), secret.as_bytes());

    cluster.write("folder/f", "x");
    cluster.write("public", &public);
    cluster
        .run(&["publish", "d", "folder", "--sign", "public"])
        .fails(2, "a secret key looks like");
    for flag in ["--publisher", "--sign"] {
        let ran = cluster.run(&["publish", "d", "folder", flag, secret.trim()]);
        assert_eq!(
            (ran.code, ran.stderr.contains(&secret[40..60])),
            (Some(2), false),
            "{}",
            ran.stderr
        );
    }
    cluster.run(&["get", "d", "f"]).fails(1, "no dataset");
}

#[test]
fn a_secret_key_in_a_folder_is_not_published() {
    let (cluster, _) = with_key();
    cluster.write("site/page", "text");
    cluster.write("site/copy", [&b"\xef\xbb\xbf"[..], &cluster.read("key")].concat());
    cluster.write("site/of-like-size", "x".repeat(75));
    for flags in [&[][..], &["--records"]] {
        let published = cluster.run(&[&["publish", "d", "site"], flags].concat()).ok();
        assert_contains(&published.stderr, "copy: a publisher's secret key");
        assert_contains(&published.stderr, "published d (2 ");
    }
}

#[test]
fn an_unsigned_version_of_a_signed_dataset_is_pointed_out() {
    let (cluster, _) = with_key();
    let is_warned = || cluster.run(&["publish", "d", "site"]).ok().stderr.contains("with --sign");
    cluster.write("site/page", "first");
    assert!(!is_warned());
    cluster.run(&["publish", "d", "site", "--sign", "key"]).ok();
    assert!(!is_warned());
    cluster.write("site/page", "second");
    assert!(is_warned());
    assert_contains(cluster.run(&["status"]).ok().text(), "this is not the newest version");
}

#[test]
fn likely_mistakes_in_flags_get_their_remedy() {
    let (cluster, public) = with_key();
    for (line, remedy) in [
        ("keygen -o -", "never printed"),
        (&format!("publish d . --sign {public}"), "that is the public key"),
        ("get d f --publisher key", "and not a file"),
        ("get d f --up-to big", "such as 4096 or 64KiB"),
        ("lookup d k --pad-to 0", "at least 1"),
        ("serve --max-scans 70000", "a smaller number"),
        ("plan --records 1M --size 32 --replicas 2", "in digits"),
        ("sum d a=1 --value Quantity", "a column of --weights"),
    ] {
        cluster.run(&line.split(' ').collect::<Vec<_>>()).fails(2, remedy);
    }
}

/// Both files were made from docs/formats.md with OpenSSL, from the seed 0, 1, ..., 31.
#[test]
fn a_stored_key_signs_the_stored_note() {
    let note = include_str!("../../fixtures/format-2/statement.note");
    let key: SigningKey = include_str!("../../fixtures/format-2/statement.key").parse().unwrap();
    let version = Digest::from_bytes([0xab; 32]);
    let signed = Statement::sign(&key, "maps", version, 1_800_000_000_000, Some(1_900_000_000));
    assert_eq!(signed.as_ref().unwrap().to_string(), note);
    assert_eq!(note.parse::<Statement>().unwrap(), signed.unwrap());
}
