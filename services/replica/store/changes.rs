//! The record of which token committed, signed or deleted what.

use blindsum_core::{Digest, name};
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
    /// Empty for the token from the environment, and for one that release 0.2 revoked.
    pub token_name: String,
    pub is_token_revoked: bool,
}

impl Store {
    /// The latest changes to `dataset`, or without one to any, newest first.
    pub async fn changes(&self, dataset: Option<&str>, count: u64) -> Result<Vec<Change>> {
        let condition = if dataset.is_some() { "dataset = $1" } else { "$1 = ''" };
        let sql = AssertSqlSafe(format!(
            "SELECT made, dataset, action, version, token, \
             coalesce(tokens.name, ''), coalesce(revoked_tokens.name, '') \
             FROM changes LEFT JOIN tokens ON tokens.id = token \
             LEFT JOIN revoked_tokens ON revoked_tokens.id = token \
             WHERE {condition} ORDER BY changes.id DESC LIMIT $2"
        ));
        let rows: Vec<(i64, String, String, String, String, String, String)> =
            self.read().await?.all(sql, values![dataset.unwrap_or_default(), count]).await?;
        let mut changes = Vec::new();
        for (made, dataset, action, version, token, live_name, revoked_name) in rows {
            let is_token_revoked = !revoked_name.is_empty();
            let token_name = if is_token_revoked { revoked_name } else { live_name };
            let made = made as u64;
            changes.push(Change {
                made,
                dataset,
                action,
                version,
                token,
                token_name,
                is_token_revoked,
            });
        }
        Ok(changes)
    }

    /// Whether this version of `dataset`, or without one all of it, was deleted and has not come back.
    pub async fn is_deleted(&self, dataset: &str, version: Option<Digest>) -> Result<bool> {
        name::check_dataset(dataset)?;
        let version = version.map(|version| version.to_string()).unwrap_or_default();
        let sql = "SELECT count(*) FROM changes \
                   WHERE dataset = $1 AND version = $2 AND action IN ('deleted', 'deleted version') \
                   AND NOT EXISTS \
                   (SELECT 1 FROM versions WHERE dataset = $1 AND ($2 = '' OR version = $2))";
        Ok(self.read().await?.scalar::<i64>(sql, values![dataset, version]).await? > 0)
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
