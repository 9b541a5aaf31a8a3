//! Removes old versions and abandoned uploads, then the chunks that nothing leads to.
//!
//! Versions and uploads are the roots. Each batch of chunks is deleted in an exclusive transaction,
//! after marking every root that is not wholly marked yet. Once an upload has all of its pages, it
//! waits out any such batch before it looks at which chunks are there. So either the sweep can read
//! its pages and keeps its chunks, or the upload sees them gone and asks for them.
//!
//! Commits go on meanwhile. No transaction here grows with the history, and after each one prune
//! rests for as long as it took.

use std::time::{Duration, Instant};

use blindsum_core::Digest;
use sqlx::{Connection, Executor, SqliteConnection, SqlitePool, raw_sql};

use super::{Error, Pools, Result, Store, ago, chunks::digest, marks::Marks, values};

/// The most that one transaction deletes. Each is about the work of a small commit.
const VERSIONS_AT_ONCE: usize = 64;
const CHUNKS_AT_ONCE: usize = 512;

/// How long the emptying of SQLite's log waits for readers. All writers wait meanwhile.
const CHECKPOINT_PATIENCE: Duration = Duration::from_millis(250);

#[derive(Default)]
pub struct Pruned {
    pub versions: u64,
    /// Old versions that were spared because readers are using them.
    pub in_use: u64,
    pub uploads: u64,
    pub chunks: u64,
}

/// A statement about the versions that were superseded by the time `$1`, and that nobody signed.
macro_rules! expired {
    ($head:literal, $tail:literal) => {
        concat!(
            $head,
            " FROM versions WHERE superseded BETWEEN 1 AND $1 AND NOT EXISTS (SELECT 1 FROM \
             statements WHERE dataset = versions.dataset AND version = versions.version) ",
            $tail
        )
    };
}

impl Store {
    /// Removes what has been superseded or idle for `retention`, unless it was used within `grace`
    /// or a statement names it.
    pub async fn prune(&self, retention: Duration, grace: Duration) -> Result<Pruned> {
        let mut pruned = Pruned::default();
        let superseded_by = ago(retention);
        pruned.versions = self.expire(superseded_by, ago(grace)).await?;
        let sql = expired!("SELECT count(*)", "AND last_read > $2");
        let cutoffs = values![superseded_by, ago(grace)];
        pruned.in_use = self.read().await?.scalar::<i64>(sql, cutoffs).await? as u64;

        let mut session = self.exclusive().await?;
        let sql = "DELETE FROM uploads WHERE touched <= $1";
        pruned.uploads = session.run(sql, values![ago(retention.max(grace))]).await?;
        session.commit().await?;

        pruned.chunks = self.sweep().await?;
        self.give_space_back().await?;
        Ok(pruned)
    }

    /// Returns once any batch of deletions that is under way has ended.
    pub async fn outwait_sweep(&self) -> Result<()> {
        self.exclusive().await?.commit().await
    }

    /// Deletes the versions that were superseded and last read by these times, and counts them.
    async fn expire(&self, superseded_by: u64, read_by: u64) -> Result<u64> {
        let sql =
            expired!("SELECT dataset, sequence", "AND last_read <= $2 ORDER BY dataset, sequence");
        let expired: Vec<(String, i64)> =
            self.read().await?.all(sql, values![superseded_by, read_by]).await?;
        let datasets = expired.chunk_by(|(one, _), (other, _)| one == other);
        let batches: Vec<_> = datasets.flat_map(|rows| rows.chunks(VERSIONS_AT_ONCE)).collect();
        let mut deleted = 0;
        for batch in batches {
            let (dataset, first) = &batch[0];
            let (_, last) = batch[batch.len() - 1];
            // One of them may have been read, signed or made current since they were listed.
            let sql = expired!(
                "DELETE",
                "AND last_read <= $2 AND dataset = $3 AND sequence BETWEEN $4 AND $5"
            );
            let delete = async {
                let mut session = self.exclusive().await?;
                let bounds = values![superseded_by, read_by, dataset.as_str(), *first, last];
                deleted += session.run(sql, bounds).await?;
                session.commit().await
            };
            then_rest(delete).await?;
        }
        Ok(deleted)
    }

    /// Walks all chunks a page at a time, deletes those that are not marked, and counts them.
    async fn sweep(&self) -> Result<u64> {
        let mut marks = Marks::default();
        let mut after = 0_i64;
        let mut deleted = 0;
        marks.catch_up(self, &mut self.read().await?).await?;
        loop {
            let sql = "SELECT id, hash FROM chunks WHERE id > $1 ORDER BY id LIMIT 2048";
            let page: Vec<(i64, Vec<u8>)> = self.read().await?.all(sql, values![after]).await?;
            let Some(&(last_id, _)) = page.last() else { return Ok(deleted) };
            after = last_id;
            let mut garbage: Vec<_> = page.iter().filter_map(|(_, hash)| digest(hash)).collect();
            garbage.retain(|&hash| !marks.chunks.contains(hash));
            for batch in garbage.chunks(CHUNKS_AT_ONCE) {
                // Most of the marking happens here, where it holds up no writer.
                marks.catch_up(self, &mut self.read().await?).await?;
                deleted += then_rest(self.delete_unmarked(batch.to_vec(), &mut marks)).await?;
            }
        }
    }

    async fn delete_unmarked(&self, mut garbage: Vec<Digest>, marks: &mut Marks) -> Result<u64> {
        let mut session = self.exclusive().await?;
        marks.catch_up(self, &mut session).await?;
        if let Some((dataset, version)) = marks.unreadable.pop() {
            return Err(Error::DamagedVersion { dataset, version });
        }
        // A root that came meanwhile may need some of them.
        garbage.retain(|&hash| !marks.chunks.contains(hash));
        let deleted = session.delete_chunks(&garbage).await?;
        session.commit().await?;
        Ok(deleted)
    }

    async fn give_space_back(&self) -> Result<()> {
        match &self.0 {
            Pools::Sqlite { readers, writer, .. } => {
                let free_pages: u64 =
                    sqlx::query_scalar("PRAGMA freelist_count").fetch_one(writer).await?;
                // A little at a time, so that other writers get their turns and the log stays short.
                for _ in 0..free_pages.div_ceil(128) {
                    then_rest(writer.execute(raw_sql("PRAGMA incremental_vacuum(128)"))).await?;
                }
                empty_log(readers).await?;
            }
            Pools::Postgres { writers, .. } => {
                writers.lease().await?.execute("VACUUM chunks").await?;
            }
        }
        Ok(())
    }
}

/// Does `work` that holds up other writers, and then leaves them as much time. SQLite does not
/// queue the writers of other processes, so they would otherwise seldom find the database free.
async fn then_rest<T>(work: impl Future<Output = T>) -> T {
    let started = Instant::now();
    let outcome = work.await;
    tokio::time::sleep(started.elapsed()).await;
    outcome
}

/// Folds SQLite's log into the file, which then shrinks. What a long reader such as a backup still
/// needs is left to a later checkpoint.
async fn empty_log(pool: &SqlitePool) -> Result<()> {
    let options = (*pool.connect_options()).clone().busy_timeout(CHECKPOINT_PATIENCE);
    let mut db = SqliteConnection::connect_with(&options).await?;
    // The first does most of the work, and holds up nobody.
    db.execute(raw_sql("PRAGMA wal_checkpoint(PASSIVE); PRAGMA wal_checkpoint(TRUNCATE)")).await?;
    Ok(db.close().await?)
}
