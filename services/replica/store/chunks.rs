//! Content-addressed chunks, read and written many to a statement.

use std::collections::HashMap;

use blindsum_core::{Digest, upload::Chunk};
use bytes::Bytes;

use super::{Session, Store, sql::Value, values};
use crate::replica::{Result, blocking};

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

fn packed(hashes: impl Iterator<Item = Digest>) -> Vec<Value> {
    values![hashes.map(|hash| *hash.as_bytes()).collect::<Vec<_>>().into_flattened()]
}

pub(super) fn digest(stored: &[u8]) -> Option<Digest> {
    stored.try_into().ok().map(Digest::from_bytes)
}

/// Cuts `chunks` into batches that are worth one statement, and small enough to hold.
pub fn batches(mut chunks: impl Iterator<Item = Chunk>) -> impl Iterator<Item = Vec<Chunk>> {
    std::iter::from_fn(move || {
        let (mut batch, mut bytes) = (Vec::new(), 0);
        while bytes < 8 << 20
            && batch.len() < 1 << 14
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
        let visit =
            |hash: &[u8], data: &[u8]| digest(hash).into_iter().for_each(|h| visit(h, data));
        session.each_pair(sql, packed(hashes.into_iter()), visit).await
    }

    /// Those of these chunks that are stored and match their hashes.
    pub async fn sound_chunks(&self, hashes: Vec<Digest>) -> Result<HashMap<Digest, Vec<u8>>> {
        let mut found = HashMap::new();
        self.visit_chunks(hashes, |hash, data| drop(found.insert(hash, data.to_vec()))).await?;
        blocking(move || {
            found.retain(|&hash, data| Digest::of(data) == hash);
            Ok(found)
        })
        .await
    }

    /// The size of each of these chunks that is stored, sound or not.
    pub async fn chunk_sizes(&self, hashes: Vec<Digest>) -> Result<HashMap<Digest, u64>> {
        let mut session = self.read().await?;
        let sql = for_hashes!(session, "SELECT hash, CAST(length(data) AS BIGINT)");
        let found: Vec<(Vec<u8>, i64)> = session.all(sql, packed(hashes.into_iter())).await?;
        Ok(found.iter().filter_map(|(hash, size)| Some((digest(hash)?, *size as u64))).collect())
    }
}

impl Session {
    /// Stores chunks, replacing any that are there, since those may be damaged.
    pub(super) async fn put_chunks(&mut self, mut chunks: Vec<(Digest, Bytes)>) -> Result<()> {
        let row = |(hash, data): &(Digest, Bytes)| values![hash.as_bytes().to_vec(), data.to_vec()];
        if !self.is_sqlite() {
            // One order of locking on every node rules out a deadlock.
            chunks.sort_unstable_by_key(|chunk| chunk.0);
            chunks.dedup_by_key(|chunk| chunk.0);
            let repair = "ON CONFLICT (hash) DO UPDATE SET data = excluded.data \
                          WHERE chunks.data <> excluded.data";
            self.insert("INSERT INTO chunks (hash, data)", chunks.iter().map(row), repair).await?;
            return Ok(());
        }
        // Many small chunks touch the whole index, which must not spill. Large ones touch little.
        let sql = match chunks.len() {
            ..1024 => "PRAGMA cache_size = -4096",
            _ => "PRAGMA cache_size = -131072",
        };
        self.run(sql, values![]).await?;
        // An upsert could fail halfway, so SQLite would journal a page of index for every row.
        let insert = "INSERT OR IGNORE INTO chunks (hash, data)";
        if self.insert(insert, chunks.iter().map(row), "").await? < chunks.len() as u64 {
            self.delete_chunks(&chunks.iter().map(|chunk| chunk.0).collect::<Vec<_>>()).await?;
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
