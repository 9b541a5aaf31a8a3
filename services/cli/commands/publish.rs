//! `blindsum publish`.

use std::{path::PathBuf, time::Duration};

use anyhow::{Result, ensure};
use blindsum_sdk::{Client, Field, Hidden, Kind, Published, records::Records};

use crate::{
    cli::{
        advice,
        flags::{RecordsFlags, Replicas, TableFlags},
        folder::read_folder,
        outlook,
        terminal::{note, say},
        usage::usage,
    },
    show::Show,
};

/// Make a folder, a table or a list of records the newest version of a dataset, on every replica
///
/// Only what a replica lacks is sent, so running it again resumes. It prints the version's id.
/// Symbolic links, hidden files, special files and names that are not UTF-8 are skipped, with a note.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  blindsum publish maps tiles/
  blindsum publish prices prices.csv
  blindsum publish domains domains.txt --records
  blindsum publish blocklist hosts --key 2 --no-value --ignore-case")]
pub struct Args {
    /// The dataset's name
    dataset: String,
    /// A folder of files, or one table or list. With --records, - is standard input
    path: PathBuf,
    /// Treat each byte of a folder's files as a symbol of this field, such as gf5
    #[arg(long)]
    field: Option<Field>,
    /// Also publish files and folders whose names start with a dot
    #[arg(long)]
    hidden: bool,
    #[command(flatten)]
    table: TableFlags,
    #[command(flatten)]
    records: RecordsFlags,
    #[command(flatten)]
    replicas: Replicas,
}

impl Args {
    pub async fn run(self) -> Result<()> {
        let client = self.replicas.client()?;
        blindsum_core::name::check_dataset(&self.dataset)?;
        let is_records = self.records.are_chosen()?;
        ensure!(
            self.path.exists() || (is_records && self.path.as_os_str() == "-"),
            "{} does not exist; give a folder or a table file, or a list with --records",
            self.path.display()
        );
        let (published, contents, outlook) = if is_records {
            let records = self.read_records().await?;
            advice::records::notes(&records).iter().for_each(note);
            let contents = records.keys().counted("key");
            (client.publish_records(&self.dataset, records).await?, contents, Vec::new())
        } else if self.path.is_dir() {
            self.table.check_unused()?;
            let field = self.field.unwrap_or(Field::GF256);
            let files = read_folder(&self.path, self.hidden())?.in_field(field);
            let outlook = outlook::of_folder(&files, field);
            let contents = files.count().counted("file");
            (client.publish(&self.dataset, files).await?, contents, outlook)
        } else if self.hidden || self.field.is_some_and(|field| field != Field::P127) {
            return Err(usage("--field and --hidden are for a folder; leave them out for a table"));
        } else {
            let table = self.table.read(&self.path).await?;
            let contents = format!("{} series", table.series().len());
            warn_if_it_holds_files(&client, &self.dataset).await;
            let published = client.publish_table(&self.dataset, table).await?;
            let outlook = outlook::of_table(&published);
            (published, contents, outlook)
        };
        let Published { version, bytes, sent_bytes, .. } = published;
        let bytes = bytes.as_size();
        let sent = sent_bytes.as_size();
        note(format!("published {} ({contents}, {bytes}), sending {sent}", self.dataset));
        outlook.iter().for_each(note);
        say(version)
    }

    fn hidden(&self) -> Hidden {
        if self.hidden { Hidden::Include } else { Hidden::Skip }
    }

    async fn read_records(&self) -> Result<Records> {
        if self.field.is_some() {
            return Err(usage("records have no --field; leave it out"));
        }
        if self.path.is_dir() {
            self.table.check_unused()?;
            return self.records.read_files(read_folder(&self.path, self.hidden())?).await;
        }
        if self.hidden {
            return Err(usage("--hidden is for a folder; leave it out for a list"));
        }
        self.records.read_list(&self.path, self.table.list_options()?).await
    }
}

/// Someone who means to update one file of a folder may give that file, which is read as a table.
async fn warn_if_it_holds_files(client: &Client, dataset: &str) {
    let Ok(Ok(status)) = tokio::time::timeout(Duration::from_secs(2), client.status()).await else {
        return;
    };
    let mut newest = status.replicas.iter().filter_map(|replica| replica.newest(dataset));
    if let Some(old) = newest.find(|old| old.kind != Kind::Table.to_string()) {
        let (contents, remedy) = if old.kind == Kind::Records.to_string() {
            (old.files.counted("key"), "publish their list with --records")
        } else {
            (old.files.counted("file"), "publish their folder again")
        };
        note(format!(
            "warning: this table replaces the {contents} of {dataset}; to go back, {remedy}"
        ));
    }
}
