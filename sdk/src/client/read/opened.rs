//! Opens a dataset, and gives it the handle of its kind.

use blindsum_core::{Digest, internal::Description};

use super::{dataset::Dataset, records::RemoteRecords};
use crate::{Client, Error, Result, internal::remedy::Remedy, reader::Version};

/// A dataset whose kind was not known beforehand.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub enum Opened {
    /// A folder, or a table, which converts into a [`RemoteTable`](crate::RemoteTable).
    Dataset(Dataset),
    /// Records.
    Records(RemoteRecords),
}

impl Opened {
    pub(super) fn new(client: Client, version: Version, description: Description) -> Self {
        match description {
            Description::Manifest(manifest) => {
                Self::Dataset(Dataset::new(client, version, manifest))
            }
            Description::Header(header) => {
                Self::Records(RemoteRecords::new(client, version, header))
            }
        }
    }
}

impl Client {
    /// Opens a dataset of any kind: exactly the version `pinned`, or else the newest that enough
    /// replicas hold.
    pub async fn open(&self, name: &str, pinned: Option<Digest>) -> Result<Opened> {
        let choice = match pinned {
            Some(version) => self.choose_pinned(name, version).await?,
            None => self.choose_newest(name, self.options().fallback, &[]).await?,
        };
        self.warn(&choice.agreement.warnings);
        let (version, description) = self.describe(name, choice).await?;
        Ok(Opened::new(self.clone(), version, description))
    }

    /// Opens the newest version of a folder or a table that enough replicas hold.
    pub async fn dataset(&self, name: &str) -> Result<Dataset> {
        self.open(name, None).await?.try_into()
    }

    /// Opens exactly this version. An id learnt from the publisher rules out a rollback.
    pub async fn dataset_at(&self, name: &str, version: Digest) -> Result<Dataset> {
        self.open(name, Some(version)).await?.try_into()
    }

    /// Opens the newest version of some records that enough replicas hold.
    pub async fn records(&self, name: &str) -> Result<RemoteRecords> {
        self.open(name, None).await?.try_into()
    }

    /// Opens exactly this version of some records.
    pub async fn records_at(&self, name: &str, version: Digest) -> Result<RemoteRecords> {
        self.open(name, Some(version)).await?.try_into()
    }
}

impl TryFrom<Opened> for Dataset {
    type Error = Error;

    fn try_from(opened: Opened) -> Result<Self> {
        match opened {
            Opened::Dataset(dataset) => Ok(dataset),
            Opened::Records(records) => {
                Err(Error::advised(format!("{:?} holds records", records.name()), Remedy::LookUp))
            }
        }
    }
}

impl TryFrom<Opened> for RemoteRecords {
    type Error = Error;

    fn try_from(opened: Opened) -> Result<Self> {
        match opened {
            Opened::Records(records) => Ok(records),
            Opened::Dataset(dataset) => {
                let is_table = dataset.manifest().kind().has_series();
                let remedy = if is_table { Remedy::Sum } else { Remedy::Get };
                Err(Error::advised(format!("{:?} holds no records", dataset.name()), remedy))
            }
        }
    }
}
