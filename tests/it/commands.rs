//! The command line's output, and its answers to likely mistakes.

use std::{
    io::{BufRead, BufReader, Read},
    process::Stdio,
};

use serde_json::{Value, json};

use crate::support::{Cluster, assert_contains, blindsum, noise, run};

fn with_files() -> Cluster {
    let cluster = Cluster::start(2);
    (0..40).for_each(|n| cluster.write(&format!("in/sub/file-{n}.txt"), noise(n, 100)));
    cluster.run(&["publish", "d", "in"]).ok();
    cluster
}

#[test]
fn mistakes_are_refused_with_a_remedy_before_any_query() {
    let cluster = with_files().proxied();
    std::fs::create_dir(cluster.path("empty")).unwrap();
    cluster.write("symbols/bad", [0, 4, 5]);
    let url = cluster.urls()[0];
    let direct = &cluster.replicas[0].url;
    let zeros = "0".repeat(64);
    let listed = cluster.run(&["ls", "--json"]).ok().json();
    let cases = [
        ("get e F", 1, "no dataset \"e\""),
        ("get d F F/x -o out", 1, "both a file and the folder"),
        ("get d F --at 000000", 1, "no replica holds a version that starts with 000000"),
        ("get d F F -o out", 1, "named twice"),
        ("get d F sub/file-2.txt", 2, "-o FOLDER"),
        ("get d F -o nowhere/x", 1, "create it first"),
        (&format!("get d F --at {zeros}"), 1, "blindsum status"),
        ("get d F --at abc", 2, "64 hexadecimal digits"),
        (&format!("get d F --replica {url}"), 2, "needs 2 replicas"),
        (&format!("get d F --replica {url} --replica {url}/"), 2, "the same replica"),
        (&format!("get d F --replica {url} --replica {direct}"), 1, "the same replica"),
        ("get d F --replica localhost:1", 2, "https://HOST"),
        ("get d F --scheme binary", 1, "4398046511100 rows"),
        ("get d F --scheme general", 1, "use the masked scheme, or --scheme auto"),
        ("get d F --liars 1", 2, "need 4 replicas"),
        ("get d F --collude 0", 2, "1 or more"),
        ("combine d F=256", 1, "use 0 to 255"),
        ("combine d F=2 --field gf2", 1, "use 0 to 1"),
        ("combine d F=-1", 2, "whole number"),
        ("combine d F=0", 1, "at least one nonzero"),
        ("combine d F --field gf5", 1, "gf2 or gf256"),
        ("publish d empty", 1, "no files to publish"),
        ("publish d symbols/bad", 1, "put it in a folder"),
        ("publish d absent", 1, "does not exist"),
        ("publish a/b in", 1, "cannot name a dataset"),
        ("publish d symbols --field gf5", 1, "\"bad\" has a byte outside gf5 at offset 2"),
        ("publish d in --field gf6", 2, "prime power"),
        ("check postgres://user:secret@db.invalid/d", 2, "argument '<an address>'"),
        ("check", 1, "no replica is there"),
    ];
    let spell_out = |word: &str| match word.strip_prefix('F') {
        Some(rest) => format!("sub/file-1.txt{rest}"),
        None => word.to_owned(),
    };
    for (line, code, remedy) in cases {
        let args = line.split(' ').map(spell_out);
        assert!(run(cluster.command().args(args)).fails(code, remedy).stdout.is_empty(), "{line}");
    }
    run(cluster.command().env_remove("BLINDSUM_REPLICAS").arg("ls")).fails(2, "--replica URL");
    run(cluster.command().env_remove("BLINDSUM_TOKEN").args(["publish", "e", "in"]))
        .fails(1, "publish role");

    assert_eq!(cluster.run(&["ls", "--json"]).ok().json(), listed);
    assert!(!cluster.path("out").exists() && !cluster.path("blindsum.db").exists());
    assert!(
        cluster
            .proxies
            .iter()
            .flat_map(|proxy| proxy.take())
            .all(|exchange| exchange.query().is_none())
    );
}

#[test]
fn an_unknown_name_brings_a_similar_one() {
    let cluster = with_files();
    for (line, code, remedy) in [
        ("get d sub/flie-1.txt", 1, "did you mean \"sub/file-1.txt\""),
        ("get d file-7.txt", 1, "did you mean \"sub/file-7.txt\""),
        ("get d ../x -o out", 1, "blindsum ls"),
    ] {
        assert!(run(cluster.command().args(line.split(' '))).fails(code, remedy).stdout.is_empty());
    }
    assert!(!cluster.path("out").exists());
}

#[test]
#[cfg(unix)]
fn publish_says_what_it_skips() {
    use std::{
        ffi::OsStr,
        os::unix::{ffi::OsStrExt, fs::symlink},
    };

    let cluster = Cluster::start(2);
    ["in/kept", "in/.env", "in/.git/config", "in/bell\x07"]
        .iter()
        .for_each(|name| cluster.write(name, "x"));
    symlink("kept", cluster.path("in/link")).unwrap();
    let takes_any_bytes =
        std::fs::write(cluster.path("in").join(OsStr::from_bytes(b"\xff")), "x").is_ok();
    let notes = cluster.run(&["publish", "d", "in"]).ok().stderr;
    for note in [
        ".env: hidden",
        ".git: hidden",
        "link: a symbolic link",
        r"bell\u{7}: a name with a control",
    ] {
        assert_contains(&notes, note);
    }
    assert_eq!(notes.contains("not UTF-8"), takes_any_bytes);
    assert_eq!(cluster.run(&["ls", "d"]).ok().text(), "BYTES  FILE\n    1  kept");

    let version = cluster.run(&["publish", "d", "in", "--hidden"]).ok().text().to_owned();
    let listing = cluster.run(&["ls", "d", "--json"]).ok().json();
    assert_eq!(
        (&listing["version"], &listing["files"][1]["name"]),
        (&json!(version), &json!(".git/config"))
    );
}

#[test]
fn the_report_agrees_with_the_plan() {
    let cluster = with_files();
    cluster.run(&["get", "d", "sub/file-3.txt", "-o", ".", "--report", "report.json"]).ok();
    assert_eq!(cluster.read("sub/file-3.txt"), noise(3, 100));
    let report: Value = serde_json::from_slice(&cluster.read("report.json")).unwrap();
    let mut plan = cluster.run(&["plan", "d", "--json"]).ok().json();
    // Only a published dataset has a manifest to count.
    assert_eq!(plan["setup_bytes"].take(), 2280);
    assert_eq!(
        plan,
        cluster
            .run(&["plan", "--files", "40", "--size", "100", "--replicas", "2", "--json"])
            .ok()
            .json()
    );
    for key in ["scheme", "layers", "rows", "rate", "received_bytes"] {
        assert_eq!(report[key], plan["schemes"][0][key], "{key}");
    }
    assert_eq!((&report["capacity"], &report["faulty"]), (&plan["capacity"], &json!([])));
    assert_eq!((&plan["auto"], &plan["schemes"][1]["feasible"]), (&json!("masked"), &json!(false)));

    let cheaper = |files| {
        cluster
            .run(&["plan", "--files", files, "--size", "4", "--replicas", "2"])
            .ok()
            .text()
            .contains("everything is cheaper")
    };
    assert!(cheaper("3") && !cheaper("300"));
}

#[test]
fn a_closed_pipe_is_a_quiet_exit() {
    let cluster = Cluster::start(2);
    cluster.write("in/big", noise(1, 1 << 20));
    cluster.run(&["publish", "d", "in"]).ok();
    let mut get = cluster
        .command()
        .args(["get", "d", "big"])
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    get.stdout.take().unwrap().read_exact(&mut [0]).unwrap();
    let output = get.wait_with_output().unwrap();
    assert_eq!((output.status.code(), output.stderr), (Some(0), Vec::new()));
}

#[test]
fn a_closed_pipe_cuts_no_work_short_and_changes_no_verdict() {
    let cluster = Cluster::start(2);
    let unread = |line: &str| {
        let (_, closed) = std::io::pipe().unwrap();
        run(cluster.command().args(line.split(' ')).stdout(closed))
    };
    cluster.write("list", "a.example\nb.example\n");
    cluster.run(&["keygen", "-o", "publisher.key"]).ok();
    assert_contains(
        &unread("publish d list --records --sign publisher.key").ok().stderr,
        "signed by",
    );
    unread("lookup d a.example --json").ok();
    assert_eq!(unread("lookup d c.example --json").code, Some(3));

    let first = &cluster.replicas[0].url;
    unread(&format!("publish e list --records --replica {first}")).ok();
    unread("status").fails(1, "the replicas differ");
    unread("status --json").fails(1, "the replicas differ");
}

#[test]
fn the_first_start_prints_an_admin_token_and_later_ones_do_not() {
    let cluster = Cluster::of(Vec::new());
    let start = || {
        let mut serve = blindsum(&cluster.path(""));
        let mut serve = serve
            .args(["serve", "--listen", "127.0.0.1:0"])
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap();
        assert_contains(
            BufReader::new(serve.stderr.take().unwrap()).lines().next().unwrap().unwrap(),
            "listening on",
        );
        serve.kill().unwrap();
        String::from_utf8(serve.wait_with_output().unwrap().stdout).unwrap()
    };
    assert_contains(start(), "admin token (shown only this once): bs_");
    assert_eq!(start(), "");
    assert_eq!(cluster.run(&["token", "list", "--json"]).ok().json()[0]["role"], "admin");
}

#[test]
fn the_demo_checks_its_result_on_samples_and_on_a_folder() {
    let cluster = Cluster::of(Vec::new());
    cluster.write("own/only", "text");
    assert_contains(cluster.run(&["demo"]).ok().text(), "generated samples");
    assert_contains(
        cluster.run(&["demo", "own"]).ok().text(),
        "Fetched only (4 B), and it equals the original",
    );
}
