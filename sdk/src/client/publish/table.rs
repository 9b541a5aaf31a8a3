//! A table as a version to publish.

use blindsum_core::{Digest, Kind, Manifest};

use super::{
    Draft,
    source::{Readable, Source},
};
use crate::{Client, Error, Published, Result, table::Table};

impl Client {
    /// Makes `table` the newest version of `dataset` on every replica, as [`Client::publish`] does
    /// for files.
    pub async fn publish_table(&self, dataset: &str, table: Table) -> Result<Published> {
        self.publish_draft(dataset, &self.draft_table(table).await?).await
    }

    #[doc(hidden)]
    pub async fn draft_table(&self, table: Table) -> Result<Draft> {
        if table.series().len() == 0 || table.labels().is_empty() {
            return Err(Error::usage(
                "the table is empty; give it at least one row and one series",
            ));
        }
        self.draft_of(table).await
    }
}

impl Readable for Table {
    fn read(&self, file: usize, offset: u64, out: &mut [u8]) -> Result<()> {
        out.copy_from_slice(&self.file(file).1[offset as usize..][..out.len()]);
        Ok(())
    }
}

impl Source for Table {
    fn kind(&self) -> Kind {
        Kind::Table
    }

    fn file_count(&self) -> usize {
        self.series().len()
    }

    fn name(&self, file: usize) -> &str {
        self.file(file).0
    }

    fn size(&self, file: usize) -> u64 {
        self.file(file).1.len() as u64
    }

    fn manifest(&self, hashes: &[Digest]) -> Result<Manifest> {
        Ok(self.manifest_with(hashes.iter().copied())?)
    }
}
