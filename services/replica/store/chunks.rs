//! Content-addressed chunks, read and written many to a statement.

use std::collections::HashMap;

use blindsum_core::{Digest, upload::Chunk};
use bytes::Bytes;

use super::{Error, Pools, Result, Session, Store, sql::Value, values};
use crate::replica::task::blocking;

/// A batch ends once it has this many bytes, or this many chunks.
const BATCH_BYTES: usize = 8 << 20;
const BATCH_CHUNKS: usize = 1 << 14;

/// The index of this many chunks takes under 16 MiB in SQLite.
const FEW_CHUNKS: usize = 1 << 18;

/// A statement about the chunks whose hashes are end to end in its one parameter, in each dialect.
/// SQLite is led through the index in order of hash and then the table in order of id, which reads
/// each page once.
macro_rules! for_hashes {
    ($session:expr, $head:literal $(, $sqlite_tail:literal, $postgres_tail:literal)?) => {
        $session.dialect(
            concat!(
                "WITH RECURSIVE start (at) AS ",
                "(SELECT 1 UNION ALL SELECT at + 32 FROM start WHERE at + 32 < length($1)) ",
                $head,
                " FROM chunks WHERE id IN ",
                "(SELECT id FROM chunks WHERE hash IN (SELECT substr($1, at, 32) FROM start))",
                $($sqlite_tail,)?
            ),
            concat!(
                $head,
                " FROM chunks WHERE hash = ANY (ARRAY(",
                "SELECT substr($1, at, 32) FROM generate_series(1, length($1::bytea), 32) at))",
                $($postgres_tail,)?
            ),
        )
    };
}

/// The one parameter of a statement from `for_hashes`.
fn packed(hashes: impl Iterator<Item = Digest>) -> Vec<Value> {
    values![end_to_end(hashes)]
}

pub(super) fn end_to_end(hashes: impl Iterator<Item = Digest>) -> Vec<u8> {
    let hashes: Vec<_> = hashes.map(|hash| *hash.as_bytes()).collect();
    hashes.into_flattened()
}

pub(super) fn digest(stored: &[u8]) -> Option<Digest> {
    stored.try_into().ok().map(Digest::from_bytes)
}

/// Cuts `chunks` into batches that are worth one statement, and small enough to hold.
pub fn batches(mut chunks: impl Iterator<Item = Chunk>) -> impl Iterator<Item = Vec<Chunk>> {
    std::iter::from_fn(move || {
        let mut batch = Vec::new();
        let mut bytes = 0;
        while bytes < BATCH_BYTES
            && batch.len() < BATCH_CHUNKS
            && let Some(chunk) = chunks.next()
        {
            bytes += chunk.size;
            batch.push(chunk);
        }
        (!batch.is_empty()).then_some(batch)
    })
}

impl Store {
    /// Lends `visit` each of these chunks that is stored, in any order. The caller must check them.
    pub async fn visit_chunks(
        &self,
        hashes: Vec<Digest>,
        mut visit: impl FnMut(Digest, &[u8]),
    ) -> Result<()> {
        let mut session = self.read().await?;
        let sql = for_hashes!(session, "SELECT hash, data");
        let visit_row = |[hash, data]: [&[u8]; 2]| {
            if let Some(hash) = digest(hash) {
                visit(hash, data);
            }
        };
        session.each_row(sql, packed(hashes.into_iter()), visit_row).await
    }

    /// Whether chunks can be read by their row ids. PostgreSQL keeps its index in memory of its own.
    pub fn has_row_ids(&self) -> bool {
        matches!(self.0, Pools::Sqlite { .. })
    }

    /// The id of each of these chunks' rows in SQLite, or 0 for one that is not stored.
    pub async fn row_ids(&self, hashes: Vec<Digest>) -> Result<Vec<i64>> {
        // In order of hash, each page of the index is read once.
        let mut order: Vec<_> = (0..hashes.len()).collect();
        order.sort_unstable_by_key(|&place| hashes[place].as_bytes());
        let sorted = packed(order.iter().map(|&place| hashes[place]));
        // The ids come as one value, since each row would cost a message between threads.
        let sql = "WITH RECURSIVE start (at) AS \
                   (SELECT 1 UNION ALL SELECT at + 32 FROM start WHERE at + 32 < length($1)) \
                   SELECT group_concat(coalesce(id, 0), ',' ORDER BY at) \
                   FROM start LEFT JOIN chunks ON hash = substr($1, at, 32)";
        let listed: String = self.read().await?.scalar(sql, sorted).await?;
        let mut ids = vec![0; hashes.len()];
        for (place, id) in order.into_iter().zip(listed.split(',')) {
            ids[place] = id.parse().unwrap_or_default();
        }
        Ok(ids)
    }

    /// Lends `visit` whatever chunks now have these row ids, in any order. The caller must check them.
    pub async fn visit_rows(&self, ids: &[i64], mut visit: impl FnMut(&[u8])) -> Result<()> {
        let sql = "SELECT data FROM chunks WHERE id IN (SELECT value FROM json_each($1))";
        let ids = serde_json::Value::from(ids).to_string();
        self.read().await?.each_row(sql, values![ids], |[data]| visit(data)).await
    }

    /// Those of these chunks that are stored and match their hashes.
    pub async fn sound_chunks(&self, hashes: Vec<Digest>) -> Result<HashMap<Digest, Vec<u8>>> {
        let mut found = HashMap::new();
        if hashes.is_empty() {
            return Ok(found);
        }
        let keep = |hash, data: &[u8]| _ = found.insert(hash, data.to_vec());
        self.visit_chunks(hashes, keep).await?;
        let drop_damaged = move || {
            found.retain(|&hash, data| Digest::of(data) == hash);
            found
        };
        Ok(blocking(drop_damaged).await?)
    }

    /// The size of each of these chunks that is stored, sound or not.
    pub async fn chunk_sizes(&self, hashes: Vec<Digest>) -> Result<HashMap<Digest, u64>> {
        if hashes.is_empty() {
            return Ok(HashMap::new());
        }
        let mut session = self.read().await?;
        // One row has each hash in hexadecimal with its size after it. A row for each chunk would
        // wake a thread each time, which costs more than finding the chunk.
        let sql = if session.is_sqlite() {
            for_hashes!(session, "SELECT group_concat(hex(hash) || length(data), ' ')")
        } else {
            for_hashes!(session, "SELECT string_agg(encode(hash, 'hex') || length(data), ' ')")
        };
        let found: Option<String> = session.scalar(sql, packed(hashes.into_iter())).await?;
        let mut sizes = HashMap::new();
        for item in found.unwrap_or_default().split_terminator(' ') {
            let (hash, size) = item.split_at_checked(64).ok_or(Error::Damaged)?;
            sizes.insert(hash.parse()?, size.parse().map_err(|_| Error::Damaged)?);
        }
        Ok(sizes)
    }
}

impl Session {
    /// Stores chunks, replacing any that are there, since those may be damaged.
    pub(super) async fn put_chunks(&mut self, mut chunks: Vec<(Digest, Bytes)>) -> Result<()> {
        let row = |(hash, data): &(Digest, Bytes)| values![hash.as_bytes().to_vec(), data.to_vec()];
        if !self.is_sqlite() {
            // One order of locking on every node rules out a deadlock.
            chunks.sort_unstable_by_key(|&(hash, _)| hash);
            chunks.dedup_by_key(|(hash, _)| *hash);
            let repair = "ON CONFLICT (hash) DO UPDATE SET data = excluded.data \
                          WHERE chunks.data <> excluded.data";
            self.insert("INSERT INTO chunks (hash, data)", chunks.iter().map(row), repair).await?;
            return Ok(());
        }
        // Many small chunks touch the whole index, which must not spill. Large ones touch little.
        // The process keeps what this cache once took, so a small index gets a small cache.
        let stored: i64 = self.scalar("SELECT coalesce(max(id), 0) FROM chunks", values![]).await?;
        let sql = match chunks.len() {
            ..1024 => "PRAGMA cache_size = -4096",
            new if stored as usize + new < FEW_CHUNKS => "PRAGMA cache_size = -32768",
            _ => "PRAGMA cache_size = -131072",
        };
        self.run(sql, values![]).await?;
        // An upsert could fail halfway, so SQLite would journal a page of index for every row.
        let insert = "INSERT OR IGNORE INTO chunks (hash, data)";
        let inserted = self.insert(insert, chunks.iter().map(row), "").await?;
        if inserted < chunks.len() as u64 {
            let hashes: Vec<_> = chunks.iter().map(|&(hash, _)| hash).collect();
            self.delete_chunks(&hashes).await?;
            self.insert(insert, chunks.iter().map(row), "").await?;
        }
        Ok(())
    }

    /// Spares any chunk that is being written: to wait for it could deadlock.
    pub(super) async fn delete_chunks(&mut self, hashes: &[Digest]) -> Result<u64> {
        let sql = for_hashes!(
            self,
            "DELETE FROM chunks WHERE id IN (SELECT id",
            ")",
            " FOR UPDATE SKIP LOCKED)"
        );
        self.run(sql, packed(hashes.iter().copied())).await
    }
}
