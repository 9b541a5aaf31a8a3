//! Publishers' statements: for each dataset and key, the one with the highest sequence.

use blindsum_core::{Digest, name, signing::Statement};

use super::{Error, Result, Session, Store, changes::Action, values};

/// How many keys' statements are listed. Any other is still served by its key.
const LISTED: u64 = 32;

impl Store {
    /// Keeps `statement`, whose version must be here, unless its key has signed a later one, or
    /// one with a higher sequence than `base`.
    pub async fn add_statement(
        &self,
        statement: &Statement,
        base: Option<u64>,
        token: &str,
    ) -> Result<()> {
        let dataset = statement.dataset();
        let version = statement.version();
        let publisher = statement.publisher().hex();
        let mut session = self.exclusive().await?;
        let sql = "SELECT sequence, note FROM statements WHERE dataset = $1 AND publisher = $2";
        let kept: Option<(i64, String)> =
            session.optional(sql, values![dataset, &*publisher]).await?;
        match kept {
            Some((_, note)) if note == statement.to_string() => return Ok(()),
            Some((sequence, _)) if base.is_some_and(|base| sequence as u64 > base) => {
                return Err(Error::SignedSinceBase(sequence as u64));
            }
            Some((sequence, _)) if sequence as u64 >= statement.sequence() => {
                return Err(Error::StatementSuperseded);
            }
            _ => {}
        }
        let sql = "SELECT count(*) FROM versions WHERE dataset = $1 AND version = $2";
        if session.scalar::<i64>(sql, values![dataset, version]).await? == 0 {
            return Err(session.absence(dataset, version).await);
        }
        session.release_signed_version(dataset, &publisher).await?;
        let sql = "INSERT INTO statements (dataset, publisher, sequence, version, note) \
                   VALUES ($1, $2, $3, $4, $5) ON CONFLICT (dataset, publisher) \
                   DO UPDATE SET sequence = $3, version = $4, note = $5";
        let row = values![dataset, publisher, statement.sequence(), version, statement.to_string()];
        session.run(sql, row).await?;
        session.note(token, Action::Signed(version), dataset).await?;
        session.commit().await
    }

    /// The statement about `dataset` by the key with these hexadecimal digits, or without one, the
    /// latest of each key.
    pub async fn statements(&self, dataset: &str, key: Option<Digest>) -> Result<Vec<Statement>> {
        name::check_dataset(dataset)?;
        let key = key.map(|key| key.to_string()).unwrap_or_default();
        let sql = "SELECT note FROM statements WHERE dataset = $1 AND ($2 = '' OR publisher = $2) \
                   ORDER BY sequence DESC LIMIT $3";
        let notes: Vec<(String,)> =
            self.read().await?.all(sql, values![dataset, key, LISTED]).await?;
        notes.iter().map(|(note,)| note.parse().map_err(|_| Error::Damaged)).collect()
    }
}

impl Session {
    pub(super) async fn is_signed(&mut self, dataset: &str, version: Digest) -> Result<bool> {
        let sql = "SELECT count(*) FROM statements WHERE dataset = $1 AND version = $2";
        Ok(self.scalar::<i64>(sql, values![dataset, version]).await? > 0)
    }

    /// A reader may just have been shown the statement that is about to be replaced. Its version
    /// counts as read, so that prune leaves it for a while.
    async fn release_signed_version(&mut self, dataset: &str, publisher: &str) -> Result<()> {
        let sql = "UPDATE versions SET last_read = $3 WHERE dataset = $1 AND version IN \
                   (SELECT version FROM statements WHERE dataset = $1 AND publisher = $2)";
        self.run(sql, values![dataset, publisher, super::now()]).await?;
        Ok(())
    }
}
