//! A write that finds no room is a clear error. The store stays sound, and goes on answering.

use std::{
    fs::{self, File},
    io::{self, Read},
    process::{Command, Stdio},
};

use reqwest::Method;

use super::{Pair, folder};
use crate::support::{Cluster, Database, Engine, Replica, assert_contains, run};

on_both_engines!(a_write_without_room_fails_and_resumes_once_there_is_some);

const BINARY: &str = env!("CARGO_BIN_EXE_blindsum");

/// PostgreSQL's own error for a full disk, from the twentieth chunk on.
const NO_ROOM: &str = "
    CREATE FUNCTION no_room() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RAISE disk_full; END';
    CREATE TRIGGER no_room AFTER INSERT ON chunks FOR EACH ROW
        WHEN (NEW.id >= 20) EXECUTE FUNCTION no_room()";

/// Neither way to run out of room takes any rights. For SQLite it is a limit on the size of files.
async fn a_write_without_room_fails_and_resumes_once_there_is_some(engine: Engine) {
    let mut pair = Pair::start(engine);
    let small = folder(1, 1000);
    let large = folder(2, 3 << 20);
    let version = pair.cluster.publish("d", &small).await.version;
    let complaint = if engine == Engine::Postgres {
        pair.db.sql(NO_ROOM).await;
        "disk is full"
    } else {
        let mut limited = Command::new("sh");
        limited.args(["-c", r#"trap "" XFSZ; ulimit -f 8192; exec "$0" "$@""#, BINARY]);
        pair.cluster.replicas[0].stop("TERM");
        pair.cluster.replicas[0].resume_as(limited);
        "check its disk"
    };
    assert_contains(pair.publish_alone("d", &large).await.unwrap_err(), complaint);
    assert_eq!(pair.versions("d").await, [version]);
    pair.read_back("d", &small).await.unwrap();
    pair.db.assert_sound();

    match engine {
        Engine::Postgres => _ = pair.db.sql("DROP FUNCTION no_room CASCADE").await,
        Engine::Sqlite => pair.restart(),
    }
    pair.publish_alone("d", &large).await.unwrap();
    pair.db.assert_sound();
}

#[tokio::test]
#[ignore = "needs user namespaces"]
async fn a_disk_that_is_really_full_can_be_read_checked_and_pruned() {
    // A small file system in a namespace of its own, which lasts until its input is closed.
    let db = Database::new(Engine::Sqlite);
    let mount = r#"mount -t tmpfs -o size=16m none "$0" && echo && exec cat"#;
    let mut holder = Command::new("unshare");
    holder.args(["--map-root-user", "--mount", "sh", "-c", mount]).arg(db.folder.path());
    let mut holder = holder.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    holder.stdout.as_mut().unwrap().read_exact(&mut [0]).unwrap();
    let pid = holder.id().to_string();
    let inside = || {
        let mut command = Command::new("nsenter");
        command.args(["--target", &pid, "--user", "--mount", "--preserve-credentials", BINARY]);
        command
    };
    let operate = |line: &str| run(inside().args(line.split(' ')).args(["--db", &db.location]));
    let filler = format!("/proc/{pid}/root{}/filler", db.folder.path().display());

    let mut replica = Replica::stopped(&["--db", &db.location]);
    replica.resume_as(inside());
    let cluster = Cluster::of(vec![replica, Replica::start(&[])]);
    let mut pair = Pair { cluster, db: Database::new(Engine::Sqlite) };
    let kept = folder(1, 1000);
    let large = folder(3, 1 << 20);
    pair.cluster.publish("d", &folder(2, 1 << 20)).await;
    pair.cluster.publish("d", &kept).await;
    let filled = io::copy(&mut io::repeat(1), &mut File::create(&filler).unwrap());
    assert_eq!(filled.unwrap_err().kind(), io::ErrorKind::StorageFull);

    assert_contains(pair.publish_alone("d", &large).await.unwrap_err(), "disk is full");
    let put = pair.replica().call(Method::PUT, "/datasets/d/files/f0", &large[0].1[..]).await;
    put.refused(507, "disk is full");
    pair.cluster.replicas[0].stop("KILL");
    pair.cluster.replicas[0].resume_as(inside());
    pair.read_back("d", &kept).await.unwrap();
    operate("check --data").ok();
    operate(&format!("backup {}.copy", db.location)).fails(1, "disk is full");

    // Prune has to write before it can free anything.
    let size = fs::metadata(&filler).unwrap().len();
    File::options().write(true).open(&filler).unwrap().set_len(size - (5 << 20)).unwrap();
    assert_contains(operate("prune --retention 0s --grace 0s").ok().text(), "removed 1 version");
    pair.publish_alone("d", &large).await.unwrap();
    operate("check --data").ok();
    holder.wait().unwrap();
}

#[tokio::test]
#[ignore = "needs user namespaces"]
async fn a_temporary_folder_that_is_really_full_is_named() {
    let temporary = tempfile::TempDir::new().unwrap();
    let mount = r#"mount -t tmpfs -o size=1m none "$TMPDIR" && exec "$0" "$@""#;
    let mut cramped = Command::new("unshare");
    cramped.args(["--map-root-user", "--mount", "sh", "-c", mount, BINARY]);
    cramped.env("TMPDIR", temporary.path());
    // It inherits the environment, where BLINDSUM_DB could name a real database.
    let mut replica = Replica::stopped(&["--db", "blindsum.db"]);
    replica.resume_as(cramped);
    let put = replica.call(Method::PUT, "/datasets/d/files/f", vec![1; 4 << 20]).await;
    put.refused(507, "temporary folder is full");
}
