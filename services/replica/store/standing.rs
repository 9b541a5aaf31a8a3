//! How each dataset stands: when it last changed, what its history takes, and whether it is signed.

use blindsum_core::signing::Statement;

use super::{Result, Store, values};

pub struct Standing {
    pub dataset: String,
    /// When the current version became current here, in seconds since 1970.
    pub published: u64,
    /// The size of the current version.
    pub bytes: u64,
    /// An estimate from above of what only replaced versions need.
    pub history_bytes: u64,
    /// The statement with the highest sequence, which is the one that readers go by. That of a
    /// replaced key stays stored for ever, and must not raise an alarm when it expires.
    pub statement: Option<Statement>,
    /// Whether any key's statement names the current version.
    pub is_current_signed: bool,
}

impl Store {
    /// Every dataset, in order of name. No history is walked.
    pub async fn standings(&self) -> Result<Vec<Standing>> {
        let sql = "SELECT dataset, published, bytes, displaced - \
                       (SELECT displaced FROM versions WHERE dataset = v.dataset ORDER BY sequence LIMIT 1), \
                   coalesce( \
                       (SELECT note FROM statements WHERE dataset = v.dataset ORDER BY sequence DESC LIMIT 1), \
                   ''), \
                   (SELECT count(*) FROM statements WHERE dataset = v.dataset AND version = v.version) \
                   FROM versions AS v WHERE superseded = 0";
        let rows: Vec<(String, i64, i64, i64, String, i64)> =
            self.read().await?.all(sql, values![]).await?;
        let mut standings = Vec::new();
        for (dataset, published, bytes, displaced, note, signatures) in rows {
            standings.push(Standing {
                dataset,
                published: published as u64,
                bytes: bytes as u64,
                history_bytes: displaced.max(0) as u64,
                statement: note.parse().ok(),
                is_current_signed: signatures > 0,
            });
        }
        standings.sort_by(|a, b| a.dataset.cmp(&b.dataset));
        Ok(standings)
    }
}
