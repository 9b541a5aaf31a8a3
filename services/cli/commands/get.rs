//! `blindsum get`.

use std::path::Path;

use anyhow::{Result, bail, ensure};
use blindsum_sdk::{Dataset, Opened, RemoteRecords, Report, internal::write_all_into};
use bytesize::ByteSize;

use crate::cli::{
    flags::{Reading, numbers},
    names,
    usage::usage,
};

/// Fetch files privately, and check their hashes
#[derive(clap::Args)]
#[command(after_help = "Examples:
  blindsum get maps berlin.mbtiles -o berlin.mbtiles
  blindsum get maps berlin.mbtiles paris.mbtiles -o tiles/ --collude 2")]
pub struct Args {
    /// The dataset's name
    dataset: String,
    /// Names as `blindsum ls DATASET` shows them. With several, -o is a folder
    #[arg(value_name = "FILE", required = true)]
    files: Vec<String>,
    /// Pay only for the files of at most this size. Replicas learn that yours is one of them
    #[arg(long, value_name = "SIZE")]
    #[arg(value_parser = numbers::size)]
    up_to: Option<ByteSize>,
    #[command(flatten)]
    reading: Reading,
}

impl Args {
    pub async fn run(self) -> Result<()> {
        let several = self.files.len() > 1;
        let folder = self.reading.output().filter(|path| {
            several || path.is_dir() || path.to_string_lossy().ends_with(std::path::is_separator)
        });
        match folder {
            Some(path) => {
                ensure!(!path.is_file(), "{} is a file; give -o a folder", path.display())
            }
            None if several => return Err(usage("several files need a folder; add -o FOLDER")),
            None => self.reading.check_output()?,
        }
        names::check_distinct(self.files.iter().map(String::as_str))?;
        names::check_not_nested(&self.files)?;
        let report = match self.reading.open(&self.dataset).await? {
            Opened::Records(records) if records.holds_files() => {
                self.get_values(records, folder).await?
            }
            other => self.get_files(other.try_into()?, folder).await?,
        };
        self.reading.finish(&report)
    }

    async fn get_files(&self, dataset: Dataset, folder: Option<&Path>) -> Result<Report> {
        let dataset = match self.up_to {
            Some(size) => dataset.up_to(size.as_u64()),
            None => dataset,
        };
        let retrieved = dataset.get_many(&self.files).await?;
        match folder {
            Some(folder) => retrieved.save_all(folder).await?,
            None => self.reading.write_file(retrieved.reader(0))?,
        }
        Ok(retrieved.report().clone())
    }

    /// Fetches the files of a folder that was published as records.
    async fn get_values(&self, records: RemoteRecords, folder: Option<&Path>) -> Result<Report> {
        if self.up_to.is_some() {
            return Err(usage("records are verified a whole bucket at a time; leave --up-to out"));
        }
        let lookups = records.lookup_many(&self.files).await?;
        let mut files = Vec::new();
        for lookup in lookups.iter() {
            let Some([content, ..]) = lookup.values else {
                bail!(
                    "there is no file {:?}; records keep no list of names, so check its spelling",
                    lookup.key
                );
            };
            ensure!(
                !content.is_unreadable(),
                "the file {:?} is listed, but does not open; ask its publisher to publish it again",
                lookup.key
            );
            files.push((lookup.key, content.as_bytes()));
        }
        match folder {
            Some(folder) => write_all_into(folder, files)?,
            None => self.reading.write_file(files[0].1)?,
        }
        Ok(lookups.report().clone())
    }
}
