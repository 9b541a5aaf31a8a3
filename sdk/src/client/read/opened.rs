//! Opens a dataset, and gives it the handle of its kind.

use blindsum_core::{Description, Digest};

use super::{dataset::Dataset, records::RemoteRecords};
use crate::{Client, Error, Result, Statement, Warning, reader::Version, remedy::Remedy};

/// A dataset whose kind was not known beforehand.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub enum Opened {
    /// A folder, or a table, which converts into a [`RemoteTable`](crate::RemoteTable).
    Dataset(Dataset),
    /// Records.
    Records(RemoteRecords),
}

impl Client {
    /// Opens a dataset of any kind: exactly the version `pinned`, or else the newest that enough
    /// replicas hold.
    pub async fn open(&self, name: &str, pinned: Option<Digest>) -> Result<Opened> {
        let (version, description) = self.open_version(name, pinned).await?;
        let client = self.clone();
        Ok(match description {
            Description::Manifest(manifest) => {
                Opened::Dataset(Dataset::new(client, version, manifest))
            }
            Description::Header(header) => {
                Opened::Records(RemoteRecords::new(client, version, header))
            }
        })
    }

    /// Opens `pinned`, or else the version that the publisher signed last, or with no key for a
    /// publisher, the newest that enough replicas hold.
    async fn open_version(
        &self,
        name: &str,
        pinned: Option<Digest>,
    ) -> Result<(Version, Description)> {
        // A statement is asked for first. Its version was committed before it was made, so every
        // list of versions that is read afterwards has it.
        let goes_by_key = pinned.is_none() && !self.options().publishers.is_empty();
        let signed = if goes_by_key { Some(self.latest_statement(name).await?) } else { None };
        let (statement, shown) = signed.unzip();
        let wanted = pinned.or(statement.as_ref().map(Statement::version));
        let policy = self.policy();
        let survey = self.survey(name, |survey| policy.can_agree(survey, wanted)).await?;
        let mut agreement = policy.agree(name, survey, wanted)?;
        if let Some(shown) = shown {
            agreement.received_bytes += shown.received_bytes;
            // A replica that is left out has its warning already.
            let unheard = agreement.holders.iter().filter_map(|claim| shown.failure(claim.replica));
            agreement.warnings.extend(unheard.cloned().map(Warning::Unheard));
        }
        self.warn(&agreement.warnings);

        let holders = agreement.holders.iter().map(|claim| &self.links()[claim.replica]).collect();
        let fetched = self.0.descriptions.get(name, agreement.version, holders).await;
        let (description, downloaded) =
            fetched.map_err(|failures| Error::Unavailable { needed: 1, failures })?;
        agreement.received_bytes += downloaded;
        if let Some(statement) = &statement {
            self.0.seen.remember(statement.clone()).await?;
        }
        let version =
            Version::new(policy.clone(), name, agreement, description.dimensions().clone());
        Ok((Version { statement: statement.map(Into::into), ..version }, description))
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
