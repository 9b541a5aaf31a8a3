//! `blindsum publish`.

use std::path::PathBuf;

use anyhow::{Result, anyhow, ensure};
use blindsum_sdk::{Client, Field, Hidden, Published, internal::Draft, records::Records};

use crate::{
    cli::{
        advice::{self, words},
        changes,
        flags::{RecordsFlags, Replicas, SigningFlags, TableFlags, numbers, warn_if_unsigned},
        folder::read_folder,
        outlook,
        terminal::{note, say},
        usage::usage,
    },
    show::{Show, count},
};

/// Make a folder, a table or a list of records the newest version of a dataset, on every replica
#[derive(clap::Args)]
#[command(after_help = "\
Only what a replica lacks is sent, so running it again resumes. It prints the version's id. \
Symbolic links, hidden files, special files and names that are not UTF-8 are skipped, with a note.

Examples:
  blindsum publish maps tiles/ --sign publisher.key
  blindsum publish prices prices.csv
  blindsum publish prices long.parquet --pivot ticker --value close
  blindsum publish domains domains.txt --records
  blindsum publish blocklist hosts --key-type domain --cover")]
pub struct Args {
    /// The dataset's name
    dataset: String,
    /// A folder of files, or one table or list. With --records, - is standard input
    path: PathBuf,
    /// Say what would change and print the version's id, but publish nothing
    #[arg(long)]
    dry_run: bool,
    /// Refuse a version that removes more than this share of the files, series or keys, such as 20%
    #[arg(long, value_name = "PERCENT", value_parser = numbers::share)]
    max_removed: Option<f64>,
    /// Treat each byte of the files as a symbol of this field, such as gf5
    #[arg(long, help_heading = "Folders")]
    field: Option<Field>,
    /// Also publish files and folders whose names start with a dot
    #[arg(long, help_heading = "Folders")]
    hidden: bool,
    #[command(flatten)]
    table: TableFlags,
    #[command(flatten)]
    records: RecordsFlags,
    #[command(flatten)]
    signing: SigningFlags,
    #[command(flatten)]
    replicas: Replicas,
}

impl Args {
    pub async fn run(self) -> Result<()> {
        let client = self.replicas.client()?;
        let dataset = &self.dataset;
        blindsum_core::name::check_dataset(dataset)?;
        let signer = self.signing.signer()?;
        let (draft, outlook) = self.draft(&client).await?;
        self.show_changes(&client, &draft).await?;

        let Published { version, files, bytes, .. } = draft.summary();
        let contents = count(files as u64, draft.kind());
        let summary = format!("{dataset} ({contents}, {})", bytes.as_size());
        if self.dry_run {
            note(format!("would publish {summary}; nothing was sent"));
        } else {
            let sent = client.publish_draft(dataset, &draft).await?.sent_bytes.as_size();
            note(format!("published {summary}, sending {sent}"));
        }
        outlook.iter().for_each(note);
        // Printed first, since `blindsum sign` needs it if the signature does not get through.
        say(version)?;
        match signer {
            Some(signer) if !self.dry_run => signer.sign(&client, dataset, version).await?,
            Some(_) => {}
            None => warn_if_unsigned(&client, dataset, version).await,
        }
        Ok(())
    }

    /// Reads and hashes the data. The lines say what retrievals from it will cost.
    async fn draft(&self, client: &Client) -> Result<(Draft, Vec<String>)> {
        let is_records = self.records.are_chosen()?;
        ensure!(
            self.path.exists() || (is_records && self.path.as_os_str() == "-"),
            "{} does not exist; give a folder or a table file, or a list with --records",
            self.path.display()
        );
        if is_records {
            let records = self.read_records(client).await?;
            advice::records::notes(&records).iter().for_each(note);
            return Ok((records.into(), Vec::new()));
        }
        if self.path.is_dir() {
            self.table.check_unused()?;
            let field = self.field.unwrap_or(Field::GF256);
            let files = read_folder(&self.path, self.hidden())?.in_field(field);
            let outlook = outlook::of_folder(&files, field);
            return Ok((client.draft(files).await?, outlook));
        }
        if self.hidden || self.field.is_some_and(|field| field != Field::P127) {
            return Err(usage("--field and --hidden are for a folder; leave them out for a table"));
        }
        let table = self.table.read(&self.path).await.map_err(|error| {
            let hint =
                "a single file is read as a table; to publish it as it is, put it in a folder";
            anyhow!("{error}\nnote: {hint}\nnote: {}", advice::records::FOR_A_LIST)
        })?;
        if table.series().len() == 1 {
            note(format!(
                "note: this is read as a table, for `sum`; {}",
                advice::records::FOR_A_LIST
            ));
        }
        let draft = client.draft_table(table).await?;
        let outlook = outlook::of_table(&draft.summary());
        Ok((draft, outlook))
    }

    async fn show_changes(&self, client: &Client, draft: &Draft) -> Result<()> {
        match client.changes(&self.dataset, draft).await {
            Ok(None) => {}
            Ok(Some(changes)) => {
                changes::describe(&self.dataset, &changes).iter().for_each(note);
                self.max_removed.map_or(Ok(()), |most| changes.check_removed(most))?;
            }
            Err(error) if self.dry_run || self.max_removed.is_some() => return Err(error.into()),
            // Publishing again is how damage is repaired, so it must not depend on the old version.
            Err(error) => note(format!("note: cannot tell what changes: {}", error.worded(words))),
        }
        Ok(())
    }

    fn hidden(&self) -> Hidden {
        if self.hidden { Hidden::Include } else { Hidden::Skip }
    }

    async fn read_records(&self, client: &Client) -> Result<Records> {
        if self.field.is_some() {
            return Err(usage("records have no --field; leave it out"));
        }
        let layout = self.records.layout(&self.dataset, client)?;
        if self.path.is_dir() {
            self.table.check_unused()?;
            return self.records.read_files(read_folder(&self.path, self.hidden())?, layout).await;
        }
        if self.hidden {
            return Err(usage("--hidden is for a folder; leave it out for a list"));
        }
        self.records.read_list(&self.path, self.table.list_options()?, layout).await
    }
}
