//! The record of which token committed, signed or deleted what.

use blindsum_core::Digest;
use sqlx::AssertSqlSafe;

use super::{Result, Session, Store, now, values};

/// How many changes are kept of each dataset.
const KEPT: u64 = 1000;

#[derive(Clone, Copy)]
pub(super) enum Action {
    Published(Digest),
    Signed(Digest),
    DeletedVersion(Digest),
    Deleted,
}

pub struct Change {
    pub made: u64,
    pub dataset: String,
    pub action: String,
    /// Empty where a whole dataset was deleted.
    pub version: String,
    pub token: String,
    /// Empty unless that token is stored.
    pub token_name: String,
}

impl Store {
    /// The latest changes to `dataset`, or without one to any, newest first.
    pub async fn changes(&self, dataset: Option<&str>, count: u64) -> Result<Vec<Change>> {
        let condition = if dataset.is_some() { "dataset = $1" } else { "$1 = ''" };
        let sql = AssertSqlSafe(format!(
            "SELECT made, dataset, action, version, token, coalesce(name, '') \
             FROM changes LEFT JOIN tokens ON tokens.id = token \
             WHERE {condition} ORDER BY changes.id DESC LIMIT $2"
        ));
        let rows: Vec<(i64, String, String, String, String, String)> =
            self.read().await?.all(sql, values![dataset.unwrap_or_default(), count]).await?;
        let mut changes = Vec::new();
        for (made, dataset, action, version, token, token_name) in rows {
            changes.push(Change { made: made as u64, dataset, action, version, token, token_name });
        }
        Ok(changes)
    }

    /// The datasets that were deleted, and have not been published since.
    pub async fn deleted_datasets(&self) -> Result<Vec<String>> {
        let sql = "SELECT DISTINCT dataset FROM changes WHERE action = 'deleted' \
                   AND dataset NOT IN (SELECT dataset FROM versions WHERE superseded = 0) \
                   ORDER BY dataset";
        let rows: Vec<(String,)> = self.read().await?.all(sql, values![]).await?;
        Ok(rows.into_iter().map(|(name,)| name).collect())
    }
}

impl Session {
    /// Notes what the token with the id `token` did to `dataset`.
    pub(super) async fn note(&mut self, token: &str, action: Action, dataset: &str) -> Result<()> {
        let (action, version) = match action {
            Action::Published(version) => ("published", version.to_string()),
            Action::Signed(version) => ("signed", version.to_string()),
            Action::DeletedVersion(version) => ("deleted version", version.to_string()),
            Action::Deleted => ("deleted", String::new()),
        };
        let sql = "INSERT INTO changes (made, dataset, action, version, token) \
                   VALUES ($1, $2, $3, $4, $5)";
        self.run(sql, values![now(), dataset, action, version, token]).await?;
        let sql = "DELETE FROM changes WHERE dataset = $1 AND id <= \
                   (SELECT id FROM changes WHERE dataset = $1 ORDER BY id DESC LIMIT 1 OFFSET $2)";
        self.run(sql, values![dataset, KEPT]).await?;
        Ok(())
    }
}
