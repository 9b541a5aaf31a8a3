//! A database that is not this release's is refused untouched, and no refusal shows a password.

use std::{fs, net::TcpListener};

use crate::support::{Database, Engine, PASSWORD};

on_both_engines!(
    a_newer_releases_database_is_refused_untouched,
    another_programs_database_is_refused_untouched,
    only_serve_and_restore_make_a_replica,
);

const UPKEEP: [&str; 5] = ["check", "prune", "backup copy.db", "token list", "new-id"];
const SERVE: &str = "serve --listen 127.0.0.1:0";

async fn assert_refused_untouched(db: &Database, reason: &str) {
    let state = async || (fs::read(&db.location).ok(), db.census().await);
    let before = state().await;
    for line in UPKEEP.into_iter().chain([SERVE]) {
        db.run(line).fails(1, reason);
    }
    assert!(state().await == before);
}

async fn a_newer_releases_database_is_refused_untouched(engine: Engine) {
    let db = Database::new(engine);
    db.serve(&[]).stop("TERM");
    db.sql(
        "INSERT INTO _sqlx_migrations (version, description, success, checksum, execution_time) \
         SELECT 9999, description, success, checksum, 0 FROM _sqlx_migrations LIMIT 1",
    )
    .await;
    assert_refused_untouched(&db, "a newer release").await;
}

async fn another_programs_database_is_refused_untouched(engine: Engine) {
    let db = Database::new(engine);
    for tables in ["CREATE TABLE chunks (mine TEXT)", "CREATE TABLE replica (mine TEXT)"] {
        db.sql(tables).await;
        assert_refused_untouched(&db, "another program's").await;
    }
}

async fn only_serve_and_restore_make_a_replica(engine: Engine) {
    let db = Database::new(engine);
    for line in UPKEEP {
        db.run(line).fails(1, "no replica is there");
    }
    assert_eq!(db.folder.path().read_dir().unwrap().count(), 0);
    assert_eq!(db.census().await, []);
}

#[test]
fn a_file_that_is_no_database_is_refused_untouched() {
    let db = Database::new(Engine::Sqlite);
    let text = "day,price\n".repeat(100);
    fs::write(&db.location, &text).unwrap();
    db.run(SERVE).fails(1, "a file that `blindsum serve` made");
    assert_eq!(fs::read_to_string(&db.location).unwrap(), text);
}

#[test]
fn a_mistyped_url_is_refused_without_being_shown() {
    let mut db = Database::new(Engine::Sqlite);
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let place = listener.local_addr().unwrap().to_string();
    for (url, remedy) in [
        ("postgres:/me:SECRET@PLACE/db", "malformed"),
        ("me:SECRET@PLACE/db", "malformed"),
        ("host=PLACE password=SECRET", "malformed"),
        ("postgres://me:SECRET@PLACE:port/db", "malformed"),
        ("postgres://PLACE/SECRET@PLACE/db", "percent-encoded"),
        ("postgres://PLACE#SECRET@PLACE/db", "percent-encoded"),
        ("postgres://PLACE/db?password=a&SECRET", "unknown parameter"),
        ("postgres://me:SECRET@PLACE/db?sslmod=verify-full", "unknown parameter"),
        ("mysql://me:SECRET@PLACE/db", "postgres:// URL"),
    ] {
        db.location = url.replace("SECRET", PASSWORD).replace("PLACE", &place);
        assert!(!db.run(SERVE).fails(2, remedy).stderr.contains(PASSWORD), "{url}");
    }
    assert_eq!(db.folder.path().read_dir().unwrap().count(), 0);
}
