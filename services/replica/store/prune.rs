//! Removes old versions and abandoned uploads, then the chunks that nothing leads to.
//!
//! Versions and uploads are the roots. Each batch of chunks is deleted in an exclusive transaction,
//! after marking every root that is not wholly marked yet. Once an upload has all of its pages, it
//! waits out any such batch before it looks at which chunks are there. So either the sweep can read
//! its pages and keeps its chunks, or the upload sees them gone and asks for them.

use std::{collections::HashSet, time::Duration};

use blindsum_core::{Digest, upload::Outline};
use sqlx::{Connection, Executor, SqliteConnection, SqlitePool, raw_sql};

use super::{Described, Error, Pools, Result, Session, Store, ago, chunks::digest, values};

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

#[derive(Default)]
struct Marks {
    /// The roots that are wholly marked, by the ids of their uploads. An id stands for one outline,
    /// so its marks hold even if the root goes and comes back.
    roots: HashSet<String>,
    /// The start of each hash. A collision only spares a chunk.
    chunks: HashSet<u64>,
}

impl Marks {
    fn mark(&mut self, hashes: impl Iterator<Item = Digest>) {
        self.chunks.extend(hashes.map(prefix));
    }

    fn keeps(&self, hash: Digest) -> bool {
        self.chunks.contains(&prefix(hash))
    }
}

fn prefix(hash: Digest) -> u64 {
    let start = hash.as_bytes().first_chunk().expect("a digest has 32 bytes");
    u64::from_le_bytes(*start)
}

impl Store {
    /// Removes what has been superseded or idle for `retention`, unless it was used within `grace`
    /// or a statement names it.
    pub async fn prune(&self, retention: Duration, grace: Duration) -> Result<Pruned> {
        let mut pruned = Pruned::default();
        let mut session = self.exclusive().await?;
        let sql = "DELETE FROM versions WHERE superseded BETWEEN 1 AND $1 AND last_read <= $2 \
                   AND (dataset, version) NOT IN (SELECT dataset, version FROM statements)";
        pruned.versions = session.run(sql, values![ago(retention), ago(grace)]).await?;
        let sql = "SELECT count(*) FROM versions WHERE superseded BETWEEN 1 AND $1 \
                   AND (dataset, version) NOT IN (SELECT dataset, version FROM statements)";
        pruned.in_use = session.scalar::<i64>(sql, values![ago(retention)]).await? as u64;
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

    /// Walks all chunks a page at a time, deletes those that are not marked, and counts them.
    async fn sweep(&self) -> Result<u64> {
        let mut marks = Marks::default();
        let mut after = 0_i64;
        let mut deleted = 0;
        // Most of the marking happens here, where it holds up no writer.
        self.mark(&mut self.read().await?, &mut marks).await?;
        loop {
            let sql = "SELECT id, hash FROM chunks WHERE id > $1 ORDER BY id LIMIT 2048";
            let page: Vec<(i64, Vec<u8>)> = self.read().await?.all(sql, values![after]).await?;
            let Some(&(last_id, _)) = page.last() else { return Ok(deleted) };
            after = last_id;
            let mut garbage: Vec<_> = page.iter().filter_map(|(_, hash)| digest(hash)).collect();
            garbage.retain(|&hash| !marks.keeps(hash));
            if garbage.is_empty() {
                continue;
            }
            let mut session = self.exclusive().await?;
            // Without its manifest there is no telling which chunks a version needs.
            if let Some((dataset, version)) = self.mark(&mut session, &mut marks).await? {
                return Err(Error::DamagedVersion { dataset, version });
            }
            // A root that came meanwhile may need some of them.
            garbage.retain(|&hash| !marks.keeps(hash));
            deleted += session.delete_chunks(&garbage).await?;
            session.commit().await?;
        }
    }

    /// Marks the chunks of every root, and returns a version whose pages it could not read, if any.
    async fn mark(
        &self,
        session: &mut Session,
        marks: &mut Marks,
    ) -> Result<Option<(String, String)>> {
        let sql = "SELECT upload, dataset, version FROM versions UNION ALL SELECT id, '', '' FROM uploads";
        let roots: Vec<(String, String, String)> = session.all(sql, values![]).await?;
        let mut unreadable = None;
        for (root, dataset, version) in roots {
            let is_version = !dataset.is_empty();
            if marks.roots.contains(&root) {
                continue;
            }
            let sql = "SELECT outline FROM versions WHERE dataset = $2 AND version = $3 AND upload = $1 \
                       UNION ALL SELECT outline FROM uploads WHERE id = $1 AND $2 = ''";
            let found =
                session.optional::<(String,)>(sql, values![&*root, &*dataset, &*version]).await?;
            let outline = found.and_then(|(json,)| serde_json::from_str(&json).ok());
            if let Some(outline) = outline
                && self.mark_outline(&outline, marks).await?
            {
                marks.roots.insert(root);
            } else if is_version {
                unreadable = Some((dataset, version));
            }
        }
        Ok(unreadable)
    }

    /// Marks the pages of `outline`, and says whether they could be followed to its other chunks.
    async fn mark_outline(&self, outline: &Outline, marks: &mut Marks) -> Result<bool> {
        marks.mark(outline.pages());
        match self.describe(outline).await {
            Ok(Described::Whole(contents)) => {
                marks.mark(contents.chunks_at(0..u64::MAX).map(|chunk| chunk.hash));
                Ok(true)
            }
            Ok(Described::Lacks(_)) => Ok(false),
            // The pages are there, but are no manifest and index.
            Err(error) if error.is_refusal() => Ok(false),
            Err(error) => Err(error),
        }
    }

    async fn give_space_back(&self) -> Result<()> {
        match &self.0 {
            Pools::Sqlite { readers, writer, .. } => {
                let free_pages: u64 =
                    sqlx::query_scalar("PRAGMA freelist_count").fetch_one(writer).await?;
                // A little at a time, so that other writers get their turns and the log stays short.
                for _ in 0..free_pages.div_ceil(256) {
                    writer.execute(raw_sql("PRAGMA incremental_vacuum(256)")).await?;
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

/// Folds SQLite's log into the file, which then shrinks. What a long reader such as a backup still
/// needs is left to a later checkpoint.
async fn empty_log(pool: &SqlitePool) -> Result<()> {
    let options = (*pool.connect_options()).clone().busy_timeout(CHECKPOINT_PATIENCE);
    let mut db = SqliteConnection::connect_with(&options).await?;
    // The first does most of the work, and holds up nobody.
    db.execute(raw_sql("PRAGMA wal_checkpoint(PASSIVE); PRAGMA wal_checkpoint(TRUNCATE)")).await?;
    Ok(db.close().await?)
}
