//! Estimates how much of the storage only replaced versions need, without a walk through them.
//!
//! Each commit works out what it displaces: the bytes that the version before it needs and it does
//! not. A version's row has its dataset's running total of those, so a history takes the current
//! version's total less the oldest one's. That counts too much where data comes back, datasets share
//! it, or a version in between has gone. So the figure is capped at what current data leaves over.

use super::{Result, Store, values};

/// A history that takes less than this is not worth a warning.
const NOTABLE_BYTES: u64 = 8 << 20;

#[derive(Clone, Copy)]
pub struct Space {
    pub history_bytes: u64,
    /// All that is stored, with the database's own overhead.
    pub stored_bytes: u64,
}

impl Space {
    /// The history's share of the stored bytes, if it is most of them and enough to matter.
    pub fn notable_percent(self) -> Option<u8> {
        let percent = self.history_bytes * 100 / self.stored_bytes.max(1);
        let is_most = self.history_bytes * 2 > self.stored_bytes;
        (is_most && self.history_bytes >= NOTABLE_BYTES).then_some(percent as u8)
    }
}

impl Store {
    pub async fn space(&self) -> Result<Space> {
        let mut session = self.read().await?;
        let sql = "SELECT CAST(coalesce(sum(bytes), 0) AS BIGINT), CAST(coalesce(sum(displaced - \
                       (SELECT displaced FROM versions WHERE dataset = v.dataset ORDER BY sequence LIMIT 1) \
                   ), 0) AS BIGINT) FROM versions AS v WHERE superseded = 0";
        let sums: Option<(i64, i64)> = session.optional(sql, values![]).await?;
        let (current_bytes, displaced) = sums.unwrap_or_default();
        let sql = session.dialect(
            "SELECT (page_count - freelist_count) * page_size \
             FROM pragma_page_count, pragma_freelist_count, pragma_page_size",
            "SELECT pg_total_relation_size('chunks') + pg_total_relation_size('versions')",
        );
        let stored_bytes: i64 = session.scalar(sql, values![]).await?;
        let history_bytes = displaced.min(stored_bytes - current_bytes).max(0);
        Ok(Space { history_bytes: history_bytes as u64, stored_bytes: stored_bytes as u64 })
    }
}
