//! `blindsum get`.

use anyhow::{Result, ensure};

use crate::cli::{flags::Reading, usage::usage};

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
        let retrieved = self.reading.dataset(&self.dataset).await?.get_many(&self.files).await?;
        match folder {
            Some(folder) => retrieved.save_all(folder).await?,
            None => self.reading.write(retrieved.reader(0))?,
        }
        self.reading.finish(retrieved.report())
    }
}
