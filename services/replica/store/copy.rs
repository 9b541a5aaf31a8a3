//! Copies a replica from one database to another, of either engine: backup, restore and moving.

use blindsum_core::Digest;
use bytes::Bytes;
use sqlx::AssertSqlSafe;

use super::{Error, Result, Session, Store, chunks::digest, sql::AnyRecord, values};

/// What belongs to one operator, and so must not seed another's replica.
const PRIVATE: &[&str] =
    &["tokens", "revoked_tokens", "sign_ins", "changes", "requests", "request_totals"];

/// Each table besides `chunks` that a copy keeps, with its columns and a unique order. The others,
/// `sign_ins`, `receipts` and `downloads`, fill again when people sign in, publish or sync.
/// `arrivals` fills as the versions are copied.
const TABLES: &[(&str, &str, &str)] = &[
    ("replica", "id", "id"),
    (
        "versions",
        "dataset, version, sequence, published, superseded, last_read, kind, field, files, bytes, \
         longest, upload, outline, displaced",
        "dataset, version",
    ),
    ("uploads", "id, lease, touched, outline, dataset", "id"),
    (
        "tokens",
        "id, digest, name, role, datasets, rate, created, quota, quota_seconds, quota_period, quota_used",
        "id",
    ),
    ("revoked_tokens", "id, name, role", "id"),
    ("statements", "dataset, publisher, sequence, version, note", "dataset, publisher"),
    ("changes", "made, dataset, action, version, token", "id"),
    (
        "requests",
        "at_millis, dataset, version, field, row_count, bytes_in, bytes_out, micros, status",
        "id",
    ),
    ("request_totals", "minute, micros, requests, errors, bytes_in, bytes_out", "minute, micros"),
];

/// The memory for one batch of chunks, in which each counts for `CHUNK_OVERHEAD` besides its data.
const BATCH_BYTES: usize = 32 << 20;
const CHUNK_OVERHEAD: usize = 256;

impl Store {
    /// Makes `target`, which has no datasets, a copy of this replica as it is at one moment. The
    /// target shows nothing of it until all of it is there.
    pub async fn copy_to(&self, target: &Self) -> Result<()> {
        let mut session = target.exclusive().await?;
        if session.scalar::<i64>("SELECT count(*) FROM versions", values![]).await? > 0 {
            return Err(Error::TargetNotEmpty);
        }
        let mut source = self.snapshot().await?;
        let mut last = 0;
        while let Some(batch) = source.chunks_after(&mut last).await? {
            session.put_chunks(batch).await?;
            // A SQLite target is a file of our own, whose log must not grow as large as the copy.
            // PostgreSQL stays locked, since a node that runs there could prune what has come so far.
            if session.is_sqlite() {
                session.commit().await?;
                session = target.exclusive().await?;
            }
        }
        for &(table, columns, order) in TABLES {
            session.run(AssertSqlSafe(format!("DELETE FROM {table}")), values![]).await?;
            let page = if table == "requests" { 50_000 } else { 1_000 };
            for offset in (0..).step_by(page) {
                let sql = format!(
                    "SELECT {columns} FROM {table} ORDER BY {order} LIMIT {page} OFFSET {offset}"
                );
                let rows: Vec<AnyRecord> = source.all(AssertSqlSafe(sql), values![]).await?;
                if rows.is_empty() {
                    break;
                }
                let rows = rows.into_iter().map(|row| row.0);
                session.insert(&format!("INSERT INTO {table} ({columns})"), rows, "").await?;
            }
        }
        session.commit().await
    }

    /// Turns a copy into a replica of its own: a new id, the same datasets, and nothing else.
    pub async fn renew_identity(&self) -> Result<String> {
        let id = format!("{:032x}", rand::random::<u128>());
        let mut session = self.exclusive().await?;
        if session.is_sqlite() {
            // The file may be handed on, so what is deleted must not linger in it.
            session.run("PRAGMA secure_delete = ON", values![]).await?;
        }
        session.run("UPDATE replica SET id = $1", values![&*id]).await?;
        for table in PRIVATE {
            session.run(AssertSqlSafe(format!("DELETE FROM {table}")), values![]).await?;
        }
        // A running prune counts on these rows, so those of deleted versions only lose their names.
        let sql = "UPDATE arrivals SET dataset = '', version = '' WHERE NOT EXISTS (SELECT 1 \
                   FROM versions WHERE dataset = arrivals.dataset AND version = arrivals.version)";
        session.run(sql, values![]).await?;
        session.commit().await?;
        Ok(id)
    }
}

impl Session {
    /// A batch of the chunks whose ids are past `last`, which moves on. There is none at the end.
    async fn chunks_after(&mut self, last: &mut i64) -> Result<Option<Vec<(Digest, Bytes)>>> {
        let mut batch = Vec::new();
        let mut bytes = 0;
        while bytes < BATCH_BYTES {
            let sql = "SELECT id, hash, data FROM chunks WHERE id > $1 ORDER BY id LIMIT 128";
            let page: Vec<(i64, Vec<u8>, Vec<u8>)> = self.all(sql, values![*last]).await?;
            if page.is_empty() {
                break;
            }
            for (id, hash, data) in page {
                *last = id;
                bytes += data.len() + CHUNK_OVERHEAD;
                if let Some(hash) = digest(&hash) {
                    batch.push((hash, data.into()));
                }
            }
        }
        Ok((bytes > 0).then_some(batch))
    }
}
