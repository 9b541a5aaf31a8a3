//! Finds the versions in which to seek a chunk for a token that is limited to some datasets.

use blindsum_core::Digest;

use super::{Result, Scope, Store, values};

/// How many of a token's downloads are remembered.
const DOWNLOADS: u64 = 16;

/// How many of the newest versions are searched, in all of a scope's datasets together.
const NEWEST: usize = 32;

/// A version as one dataset stores it.
#[derive(PartialEq)]
pub struct Stored {
    pub dataset: String,
    pub version: Digest,
    /// The id of the upload that brought it, which stands for its outline.
    pub upload: String,
}

fn stored((dataset, version, upload): (String, String, String)) -> Result<Stored> {
    Ok(Stored { dataset, version: version.parse()?, upload })
}

impl Store {
    /// Makes `version` the latest download of the token with this id, and forgets its oldest.
    pub async fn note_download(&self, token: &str, dataset: &str, version: Digest) -> Result<()> {
        let mut session = self.write().await?;
        let sql = "INSERT INTO downloads (token, dataset, version, turn) \
                   SELECT $1, $2, $3, coalesce(max(turn), 0) + 1 FROM downloads WHERE token = $1 \
                   ON CONFLICT (token, dataset, version) DO UPDATE SET turn = excluded.turn";
        session.run(sql, values![token, dataset, version]).await?;
        let sql = "DELETE FROM downloads WHERE token = $1 AND turn < \
                   (SELECT turn FROM downloads WHERE token = $1 ORDER BY turn DESC LIMIT 1 OFFSET $2)";
        session.run(sql, values![token, DOWNLOADS - 1]).await?;
        session.commit().await
    }

    /// The token's downloads whose versions are still here, from the latest.
    pub async fn downloads(&self, token: &str) -> Result<Vec<Stored>> {
        let sql = "SELECT dataset, version, upload FROM downloads JOIN versions \
                   USING (dataset, version) WHERE token = $1 ORDER BY turn DESC";
        let rows = self.read().await?.all(sql, values![token]).await?;
        rows.into_iter().map(stored).collect()
    }

    /// The newest versions of the datasets in `scope` that changed last. Every current version comes
    /// first, then every one before it, and so on.
    pub async fn newest_in(&self, scope: &Scope) -> Result<Vec<Stored>> {
        let mut session = self.read().await?;
        let sql = "SELECT dataset FROM versions WHERE superseded = 0 ORDER BY published DESC";
        let mut datasets: Vec<(String,)> = session.all(sql, values![]).await?;
        datasets.retain(|(dataset,)| scope.allows(dataset));
        datasets.truncate(NEWEST);

        let sql = "SELECT dataset, version, upload FROM versions WHERE dataset = $1 \
                   ORDER BY sequence DESC LIMIT $2";
        let each = (NEWEST / datasets.len().max(1)) as u64;
        let mut by_age = Vec::new();
        for (dataset,) in datasets {
            let rows = session.all(sql, values![dataset, each]).await?;
            by_age.extend(rows.into_iter().enumerate());
        }
        by_age.sort_by_key(|&(age, _)| age);
        by_age.into_iter().map(|(_, row)| stored(row)).collect()
    }

    /// The current version of `dataset`, and `version` if the dataset has it.
    pub async fn current_and(&self, dataset: &str, version: Digest) -> Result<Vec<Stored>> {
        let sql = "SELECT dataset, version, upload FROM versions WHERE dataset = $1 AND superseded = 0 \
                   UNION SELECT dataset, version, upload FROM versions WHERE dataset = $1 AND version = $2";
        let rows = self.read().await?.all(sql, values![dataset, version]).await?;
        rows.into_iter().map(stored).collect()
    }
}
