//! Records as a version to publish, and a folder as records.

use std::{panic::AssertUnwindSafe, sync::Arc};

use blindsum_core::internal::records::Values;

use super::{
    Draft,
    source::{Readable, Source},
};
use crate::{
    Client, Files, Published, Result, Stage,
    records::{self, Builder, Options, Records, Seal, check_sizes},
};

impl Client {
    /// Makes `records` the newest version of `dataset` on every replica, as [`Client::publish`]
    /// does for files. Only the buckets that changed are sent.
    pub async fn publish_records(&self, dataset: &str, records: Records) -> Result<Published> {
        self.publish_draft(dataset, &records.into()).await
    }
}

impl Seal {
    /// Reports the progress of sealing as `client` reports its own.
    #[doc(hidden)]
    #[must_use]
    pub fn reporting_to(mut self, client: &Client) -> Self {
        // Options that hold a seal have been released as safe to use across a panic.
        let client = AssertUnwindSafe(client.clone());
        self.progress = Arc::new(move |done, total| client.progress(Stage::Sealing, done, total));
        self
    }
}

impl From<Records> for Draft {
    fn from(records: Records) -> Self {
        let sealed_for = records.sealed_for().cloned();
        Self { contents: records.contents().clone(), source: Arc::new(records), sealed_for }
    }
}

impl Readable for Records {
    fn read(&self, bucket: usize, offset: u64, out: &mut [u8]) -> Result<()> {
        Ok(Records::read(self, bucket, offset, out)?)
    }
}

impl Records {
    /// Records with each file's name as a key, and its bytes as the value. Unlike with a folder,
    /// readers need no list of the names. This blocks on the disk.
    pub fn from_files(files: Files, options: &Options) -> Result<Self> {
        let mut builder = Builder::new(Values::Bytes, options)?;
        for file in 0..files.count() {
            blindsum_core::name::check_file(files.name(file))?;
            check_sizes(files.name(file), files.size(file))?;
        }
        let mut content = Vec::new();
        for file in 0..files.count() {
            content.resize(files.size(file) as usize, 0);
            files.read(file, 0, &mut content)?;
            builder.add_value(files.name(file), &content)?;
        }
        let records = builder.finish()?;
        if records.keys() < records.rows() {
            let (name, _) = records.commonest();
            return Err(records::Error::SameKey { name: name.into() }.into());
        }
        Ok(records)
    }
}
