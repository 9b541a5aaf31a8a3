//! A database with a released schema is brought up to date, and keeps all that it held.

use std::path::Path;

use blindsum_sdk::SigningKey;
use serde_json::json;
use sqlx::{
    Connection, PgConnection, SqliteConnection, migrate::Migrator, sqlite::SqliteConnectOptions,
};

use super::{Pair, folder};
use crate::support::{Cluster, Database, Engine, Replica, Reply, assert_contains};

on_both_engines!(the_first_schema_migrates_whole, the_second_schema_migrates_whole);

/// An empty database, as the release whose last migration has this number makes one.
async fn released_schema(engine: Engine, migration: i64) -> Database {
    let db = Database::new(engine);
    let name = if engine == Engine::Postgres { "postgres" } else { "sqlite" };
    let migrations = Path::new(env!("CARGO_MANIFEST_DIR")).join("migrations").join(name);
    let migrator = Migrator::new(migrations).await.unwrap();
    if engine == Engine::Postgres {
        let mut connection = PgConnection::connect(&db.location).await.unwrap();
        migrator.run_to(migration, &mut connection).await.unwrap();
    } else {
        let file = SqliteConnectOptions::new().filename(&db.location).create_if_missing(true);
        let mut connection = SqliteConnection::connect_with(&file).await.unwrap();
        migrator.run_to(migration, &mut connection).await.unwrap();
    }
    db
}

/// Copies these columns of `table`, each as the SQL that quotes it on SQLite.
async fn copy_rows(from: &Database, to: &Database, table: &str, columns: &str) {
    let quoted: Vec<_> = columns.split(", ").map(|column| format!("quote({column})")).collect();
    let select = format!("SELECT {} FROM {table}", quoted.join(" || ', ' || "));
    for mut values in from.sql(&select).await {
        if to.server.is_some() && table == "chunks" {
            values = values.replace("X'", "'\\x");
        }
        to.sql(&format!("INSERT INTO {table} ({columns}) VALUES ({values})")).await;
    }
}

async fn the_first_schema_migrates_whole(engine: Engine) {
    migrates_whole(engine, 1).await;
}

async fn the_second_schema_migrates_whole(engine: Engine) {
    migrates_whole(engine, 2).await;
}

async fn migrates_whole(engine: Engine, migration: i64) {
    let source = Pair::start(Engine::Sqlite);
    let replaced = source.cluster.publish("d", &folder(0, 1000)).await.version;
    let files = folder(1, 1000);
    let version = source.cluster.publish("d", &files).await.version;
    let key = SigningKey::generate().unwrap();
    source.cluster.client().sign("d", replaced, &key, None).await.unwrap();
    let token = source.db.run("token create --role publish").ok().text().to_owned();

    let old = released_schema(engine, migration).await;
    let versions = "dataset, version, sequence, published, superseded, last_read, kind, field, \
                    files, bytes, longest, upload, outline";
    copy_rows(&source.db, &old, "chunks", "hash, data").await;
    copy_rows(&source.db, &old, "versions", versions).await;
    copy_rows(&source.db, &old, "tokens", "id, digest, name, role, created").await;
    if migration >= 2 {
        let statements = "dataset, publisher, sequence, version, note";
        copy_rows(&source.db, &old, "statements", statements).await;
    }
    assert_eq!(old.number("max(version)", "_sqlx_migrations").await, migration as u64);

    let cluster = Cluster::of(vec![old.serve(&[]), Replica::start(&[])]);
    old.assert_sound();
    let opening = format!("/info?dataset=d&publishers={}", key.publisher().hex());
    let holdings = &cluster.replicas[0].get(&opening).await.json()["dataset"];
    assert_eq!(holdings["versions"], json!([version, replaced]));
    assert_eq!(holdings["statements"][0].is_string(), migration >= 2);
    let overview = cluster.replicas[0].get("/admin").await.text();
    assert_contains(overview, "Replaced versions</dt><dd>about 3.2 KiB");

    cluster.client().sync("d", Some(version)).await.unwrap();
    cluster.client().sign("d", version, &key, None).await.unwrap();
    let reader = cluster.builder().publisher(key.publisher()).build().unwrap();
    assert_eq!(reader.dataset("d").await.unwrap().get("f2").await.unwrap(), files[2].1);

    assert_contains(old.run("prune --retention 0s --grace 0s").ok().text(), "1 version");
    old.assert_sound();

    // An earlier token is good for every dataset.
    let delete = cluster.replicas[0].request(reqwest::Method::DELETE, "/datasets/d");
    assert_eq!(Reply::to(delete.bearer_auth(token)).await.status, 204);
}
