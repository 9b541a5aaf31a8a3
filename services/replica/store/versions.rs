//! Datasets and their versions.

use std::time::Duration;

use blindsum_core::{
    Digest, name,
    protocol::{History, Summary},
    upload::Outline,
};

use super::{Condition, Error, Result, Session, Store, ago, changes::Action, now, values};

/// How stale a version's `last_read` may get before an answer renews it.
const RENEWAL: Duration = Duration::from_secs(20);

macro_rules! summaries {
    ($rest:literal) => {
        concat!(
            "SELECT dataset, version, kind, field, files, bytes, longest, published FROM versions ",
            $rest
        )
    };
}

type SummaryRow = (String, String, String, String, i64, i64, i64, i64);

/// A dataset's name, and one of its versions.
fn summary(row: SummaryRow) -> Result<(String, Summary)> {
    let (dataset, version, kind, field, files, bytes, longest, published) = row;
    let mut summary = Summary::new(version.parse()?, kind, field);
    summary.files = files as u64;
    summary.bytes = bytes as u64;
    summary.longest = longest as u64;
    summary.published = published as u64;
    Ok((dataset, summary))
}

impl Store {
    /// Every dataset, with its current version.
    pub async fn datasets(&self) -> Result<Vec<History>> {
        let rows = self.read().await?.all(summaries!("WHERE superseded = 0"), values![]).await?;
        let mut datasets = Vec::new();
        for row in rows {
            let (name, current) = summary(row)?;
            datasets.push(History::new(name, vec![current]));
        }
        datasets.sort_by(|a, b| a.name.cmp(&b.name));
        Ok(datasets)
    }

    /// The versions of `dataset`, newest first.
    pub async fn history(&self, dataset: &str) -> Result<History> {
        name::check_dataset(dataset)?;
        let sql = summaries!("WHERE dataset = $1 ORDER BY sequence DESC");
        let rows = self.read().await?.all(sql, values![dataset]).await?;
        if rows.is_empty() {
            return Err(Error::UnknownDataset(dataset.into()));
        }
        let mut versions = Vec::new();
        for row in rows {
            let (_, version) = summary(row)?;
            versions.push(version);
        }
        Ok(History::new(dataset.into(), versions))
    }

    /// Up to `count` versions of `dataset`, newest first, from the version `first` on.
    pub async fn history_from(
        &self,
        dataset: &str,
        first: Digest,
        count: u64,
    ) -> Result<Vec<Summary>> {
        name::check_dataset(dataset)?;
        let sql = summaries!(
            "WHERE dataset = $1 \
             AND sequence <= (SELECT sequence FROM versions WHERE dataset = $1 AND version = $2) \
             ORDER BY sequence DESC LIMIT $3"
        );
        let mut session = self.read().await?;
        let rows = session.all(sql, values![dataset, first, count]).await?;
        if rows.is_empty() {
            return Err(session.absence(dataset, first).await);
        }
        rows.into_iter().map(|row| Ok(summary(row)?.1)).collect()
    }

    pub async fn summary(&self, dataset: &str, version: Digest) -> Result<Summary> {
        Ok(self.history_from(dataset, version, 1).await?.remove(0))
    }

    /// The number of versions of `dataset`, or `most` if it has more.
    pub async fn count_versions(&self, dataset: &str, most: u64) -> Result<u64> {
        name::check_dataset(dataset)?;
        let sql = "SELECT count(*) FROM \
                   (SELECT 1 FROM versions WHERE dataset = $1 ORDER BY sequence LIMIT $2) AS counted";
        match self.read().await?.scalar::<i64>(sql, values![dataset, most]).await? {
            0 => Err(Error::UnknownDataset(dataset.into())),
            count => Ok(count as u64),
        }
    }

    pub async fn current(&self, dataset: &str) -> Result<Option<Digest>> {
        self.read().await?.current(dataset).await
    }

    /// Whether there is such a dataset. Most calls need no statement.
    pub async fn has_dataset(&self, dataset: &str) -> Result<bool> {
        let select = self.current(dataset);
        Ok(self.recall(|rows| &mut rows.currents, dataset.to_owned(), select).await?.is_some())
    }

    /// Each dataset with its current version, from the most recently read in any of its versions.
    pub async fn current_by_last_read(&self) -> Result<Vec<(String, Digest)>> {
        let sql = "SELECT dataset, version FROM versions AS v WHERE superseded = 0 ORDER BY \
                   (SELECT max(last_read) FROM versions WHERE dataset = v.dataset) DESC, \
                   published DESC, dataset";
        let rows: Vec<(String, String)> = self.read().await?.all(sql, values![]).await?;
        rows.into_iter().map(|(dataset, version)| Ok((dataset, version.parse()?))).collect()
    }

    /// Fails unless `dataset` has `version`. Otherwise, says whether it is due for [`Self::mark_read`].
    pub async fn find_version(&self, dataset: &str, version: Digest) -> Result<bool> {
        name::check_dataset(dataset)?;
        let key = (dataset.to_owned(), version);
        let select = self.select_last_read(dataset, version);
        match self.recall(|rows| &mut rows.last_reads, key, select).await? {
            Some(last_read) => Ok(last_read < ago(RENEWAL)),
            None => Err(self.read().await?.absence(dataset, version).await),
        }
    }

    async fn select_last_read(&self, dataset: &str, version: Digest) -> Result<Option<u64>> {
        let sql = "SELECT last_read FROM versions WHERE dataset = $1 AND version = $2";
        let row: Option<(i64,)> =
            self.read().await?.optional(sql, values![dataset, version]).await?;
        Ok(row.map(|(last_read,)| last_read as u64))
    }

    /// Keeps prune away from a version for a while.
    pub async fn mark_read(&self, dataset: &str, version: Digest) -> Result<()> {
        let mut session = self.write().await?;
        let sql = "UPDATE versions SET last_read = $3 WHERE dataset = $1 AND version = $2";
        session.run(sql, values![dataset, version, now()]).await?;
        session.commit().await
    }

    pub async fn outline(&self, dataset: &str, version: Digest) -> Result<Outline> {
        name::check_dataset(dataset)?;
        let mut session = self.read().await?;
        let sql = "SELECT outline FROM versions WHERE dataset = $1 AND version = $2";
        match session.optional::<(String,)>(sql, values![dataset, version]).await? {
            Some((outline,)) => serde_json::from_str(&outline).map_err(|_| Error::Damaged),
            None => Err(session.absence(dataset, version).await),
        }
    }

    /// Removes a dataset with its statements, for the token with this id. Its chunks stay until the
    /// next prune.
    pub async fn delete_dataset(
        &self,
        dataset: &str,
        condition: &Condition,
        token: &str,
    ) -> Result<()> {
        let mut session = self.exclusive().await?;
        let Some(current) = session.current(dataset).await? else {
            return Err(Error::UnknownDataset(dataset.into()));
        };
        condition.check(Some(current))?;
        session.run("DELETE FROM versions WHERE dataset = $1", values![dataset]).await?;
        session.run("DELETE FROM statements WHERE dataset = $1", values![dataset]).await?;
        session.note(token, Action::Deleted, dataset).await?;
        session.commit().await
    }

    /// Removes a version that is neither current nor signed, for the token with this id.
    pub async fn delete_version(&self, dataset: &str, version: Digest, token: &str) -> Result<()> {
        name::check_dataset(dataset)?;
        let mut session = self.exclusive().await?;
        if session.current(dataset).await? == Some(version) {
            return Err(Error::VersionIsCurrent);
        }
        if session.is_signed(dataset, version).await? {
            return Err(Error::VersionIsSigned);
        }
        let sql = "DELETE FROM versions WHERE dataset = $1 AND version = $2";
        if session.run(sql, values![dataset, version]).await? == 0 {
            return Err(session.absence(dataset, version).await);
        }
        session.note(token, Action::DeletedVersion(version), dataset).await?;
        session.commit().await
    }
}

impl Session {
    pub(super) async fn current(&mut self, dataset: &str) -> Result<Option<Digest>> {
        name::check_dataset(dataset)?;
        let sql = "SELECT version FROM versions WHERE dataset = $1 AND superseded = 0";
        let current: Option<(String,)> = self.optional(sql, values![dataset]).await?;
        let Some((version,)) = current else { return Ok(None) };
        Ok(Some(version.parse()?))
    }

    /// Says whether it is the version or the whole dataset that is not here.
    pub(super) async fn absence(&mut self, dataset: &str, version: Digest) -> Error {
        match self.current(dataset).await {
            Ok(Some(_)) => Error::unknown_version(dataset, version),
            Ok(None) => Error::UnknownDataset(dataset.into()),
            Err(error) => error,
        }
    }
}
