//! Datasets and their versions.

use std::{ops::Range, time::Duration};

use blindsum_core::{
    Digest, Manifest, name,
    protocol::{History, Limits, Summary},
    upload::{Inventory, Outline, extend_runs},
};

use super::{Session, Store, ago, now, values};
use crate::replica::{Error, Result, blocking};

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

fn summary(
    (dataset, version, kind, field, files, bytes, longest, published): SummaryRow,
) -> Result<(String, Summary)> {
    let mut summary = Summary::new(version.parse()?, kind, field);
    (summary.files, summary.bytes) = (files as u64, bytes as u64);
    (summary.longest, summary.published) = (longest as u64, published as u64);
    Ok((dataset, summary))
}

/// What the pages of an outline come to.
pub enum Description {
    Whole(Inventory),
    /// These positions among the pages are missing or damaged.
    Lacks(Vec<Range<u64>>),
}

impl Store {
    /// Every dataset, with its current version.
    pub async fn datasets(&self) -> Result<Vec<History>> {
        let rows = self.read().await?.all(summaries!("WHERE superseded = 0"), values![]).await?;
        let history = |row| summary(row).map(|(name, current)| History::new(name, vec![current]));
        let mut datasets = rows.into_iter().map(history).collect::<Result<Vec<_>>>()?;
        datasets.sort_by(|a, b| a.name.cmp(&b.name));
        Ok(datasets)
    }

    /// The versions of `dataset`, newest first.
    pub async fn history(&self, dataset: &str) -> Result<History> {
        name::check_dataset(dataset)?;
        let sql = summaries!("WHERE dataset = $1 ORDER BY sequence DESC");
        let rows = self.read().await?.all(sql, values![dataset]).await?;
        if rows.is_empty() {
            return Err(Error::unknown_dataset(dataset));
        }
        let versions = rows.into_iter().map(|row| Ok(summary(row)?.1)).collect::<Result<_>>()?;
        Ok(History::new(dataset.into(), versions))
    }

    pub async fn current(&self, dataset: &str) -> Result<Option<Digest>> {
        self.read().await?.current(dataset).await
    }

    /// Fails unless `dataset` has `version`. Otherwise, says whether it is due for [`Self::mark_read`].
    pub async fn find_version(&self, dataset: &str, version: Digest) -> Result<bool> {
        name::check_dataset(dataset)?;
        let mut session = self.read().await?;
        let sql = "SELECT last_read FROM versions WHERE dataset = $1 AND version = $2";
        match session.optional::<(i64,)>(sql, values![dataset, version]).await? {
            Some((last_read,)) => Ok((last_read as u64) < ago(RENEWAL)),
            None => Err(session.absence(dataset, version).await),
        }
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
            Some((outline,)) => serde_json::from_str(&outline).map_err(|_| Error::damaged()),
            None => Err(session.absence(dataset, version).await),
        }
    }

    /// Reads the manifest and the index that `outline` lists.
    pub async fn describe(&self, outline: &Outline) -> Result<Description> {
        let (mut parts, mut missing, mut position) = ([Vec::new(), Vec::new()], Vec::new(), 0);
        for (part, hashes) in parts.iter_mut().zip([&outline.manifest, &outline.index]) {
            let sizes = self.chunk_sizes(hashes.clone()).await?;
            let size = hashes.iter().filter_map(|hash| sizes.get(hash)).sum();
            Limits::default().check_manifest(size)?;
            part.reserve_exact(size as usize);
            for hashes in hashes.chunks(64) {
                let found = self.sound_chunks(hashes.to_vec()).await?;
                for hash in hashes {
                    // A page that arrived just now is not counted in `size`.
                    match found.get(hash).filter(|_| sizes.contains_key(hash)) {
                        Some(page) => part.extend(page),
                        None => extend_runs(&mut missing, position),
                    }
                    position += 1;
                }
            }
        }
        if !missing.is_empty() {
            return Ok(Description::Lacks(missing));
        }
        let ([manifest, index], version) = (parts, outline.version);
        blocking(move || {
            let manifest = Manifest::parse(manifest)?;
            if manifest.version() != version {
                return Err(Error::invalid(
                    "the version is not the hash of the manifest; correct it",
                ));
            }
            Ok(Description::Whole(Inventory::new(manifest.into(), index)?))
        })
        .await
    }

    /// The manifest and the index of a committed version.
    pub async fn inventory(&self, dataset: &str, version: Digest) -> Result<Inventory> {
        match self.describe(&self.outline(dataset, version).await?).await? {
            Description::Whole(inventory) => Ok(inventory),
            Description::Lacks(_) => Err(Error::damaged()),
        }
    }

    /// Removes a dataset. Its chunks stay until the next prune.
    pub async fn delete_dataset(&self, dataset: &str) -> Result<()> {
        name::check_dataset(dataset)?;
        let mut session = self.exclusive().await?;
        match session.run("DELETE FROM versions WHERE dataset = $1", values![dataset]).await? {
            0 => Err(Error::unknown_dataset(dataset)),
            _ => session.commit().await,
        }
    }

    /// Removes a version that is not current. Its chunks stay until the next prune.
    pub async fn delete_version(&self, dataset: &str, version: Digest) -> Result<()> {
        name::check_dataset(dataset)?;
        let mut session = self.exclusive().await?;
        if session.current(dataset).await? == Some(version) {
            return Err(Error::conflict(
                "that version is current; publish another, or delete the dataset",
            ));
        }
        let sql = "DELETE FROM versions WHERE dataset = $1 AND version = $2";
        match session.run(sql, values![dataset, version]).await? {
            0 => Err(session.absence(dataset, version).await),
            _ => session.commit().await,
        }
    }
}

impl Session {
    pub(super) async fn current(&mut self, dataset: &str) -> Result<Option<Digest>> {
        name::check_dataset(dataset)?;
        let sql = "SELECT version FROM versions WHERE dataset = $1 AND superseded = 0";
        let current: Option<(String,)> = self.optional(sql, values![dataset]).await?;
        Ok(current.map(|(version,)| version.parse()).transpose()?)
    }

    /// Says whether it is the version or the whole dataset that is not here.
    async fn absence(&mut self, dataset: &str, version: Digest) -> Error {
        match self.current(dataset).await {
            Ok(Some(_)) => Error::unknown_version(dataset, version),
            Ok(None) => Error::unknown_dataset(dataset),
            Err(error) => error,
        }
    }
}
