//! `blindsum update`.

use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use blindsum_sdk::{
    Hidden, Published,
    internal::Updated,
    records::{Options, Records, Update, import},
};
use tokio::task::spawn_blocking;

use crate::{
    cli::{
        advice, changes,
        flags::{
            Format, ListFlags, Meaning, Replicas, SigningFlags, note_signature, numbers,
            warn_if_unsigned,
        },
        folder::read_folder,
        keys::read_keys,
        terminal::{note, say},
        usage::usage,
    },
    show::{Show, count},
};

/// A dataset does not record whether it was published with `--cover`.
const UNCOVERED: &str = "note: each plain name or number stands only for itself; if the list was \
                         published with --cover, update it with --key-type and --cover too";

/// Add, replace and remove many keys of published records, as one new version
///
/// With --sign it builds on the version that this key signed last, and otherwise on the newest that
/// enough replicas hold. Every replica must reply.
#[derive(clap::Args)]
#[command(after_help = "\
Its work follows the size of the change. Running it again finishes an update that was broken off. \
It prints the version's id.

Examples:
  blindsum update feed --add new.txt --remove gone.txt --sign publisher.key --valid-for 1d
  blindsum update callers --add changes.csv --key number --dry-run")]
#[command(group = clap::ArgGroup::new("changes").required(true).multiple(true))]
pub struct Args {
    /// The dataset's name
    dataset: String,
    /// A list, read as `publish` reads it, whose keys are added or get new values; - is standard input
    #[arg(long, value_name = "FILE", group = "changes")]
    add: Option<PathBuf>,
    /// A file with a key or rule to remove on each line; - is standard input
    #[arg(long, value_name = "FILE", group = "changes")]
    remove: Option<PathBuf>,
    /// Refuse to remove more than this share of the keys, such as 20%
    #[arg(long, value_name = "PERCENT", value_parser = numbers::share)]
    max_removed: Option<f64>,
    /// Say what would change and print the version's id, but publish nothing
    #[arg(long)]
    dry_run: bool,
    /// It changes nothing, and is accepted so that the flags of `publish` can be reused.
    #[arg(long, hide = true)]
    records: bool,
    /// It changes nothing, since the dataset says whether it ignores case.
    #[arg(long, hide = true)]
    ignore_case: bool,
    #[command(flatten)]
    meaning: Meaning,
    #[command(flatten, next_help_heading = "Reading --add")]
    list: ListFlags,
    #[command(flatten)]
    format: Format,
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
        let is_signed = signer.is_some();
        let mut update = self.read(self.meaning.layout(dataset, &client)?).await?;
        if let Some(signer) = signer {
            signer.attach_to(&mut update);
        }

        let Updated { published, changes, absent, has_uncovered_keys, hotspot, statement } =
            client.run_update(dataset, &update, self.dry_run).await?;
        let Published { version, files, bytes, sent_bytes, .. } = published;
        note(changes::counts(&changes));
        if absent > 0 {
            note(format!(
                "note: {dataset} did not list {} to remove",
                count(absent, changes.new_kind)
            ));
        }
        if has_uncovered_keys {
            note(UNCOVERED);
        }
        let summary =
            format!("{dataset} ({}, {})", count(files as u64, changes.new_kind), bytes.as_size());
        if self.dry_run {
            note(format!("would update {summary}; nothing was sent"));
        } else {
            note(format!("updated {summary}, sending {}", sent_bytes.as_size()));
        }
        hotspot.iter().map(advice::records::warning).for_each(note);
        statement.iter().for_each(note_signature);
        if !is_signed {
            warn_if_unsigned(&client, dataset, version).await;
        }
        say(version)
    }

    async fn read(&self, layout: Options) -> Result<Update> {
        let is_piped = |path: &Option<PathBuf>| path.as_deref() == Some(Path::new("-"));
        if is_piped(&self.add) && is_piped(&self.remove) {
            return Err(usage("only one of --add and --remove can be -; give the other a file"));
        }
        let is_list = self.add.as_ref().is_some_and(|path| !path.is_dir());
        if !is_list && (!self.list.are_unused() || self.format != Format::default()) {
            return Err(usage("flags such as --key describe the list of --add; leave them out"));
        }
        let mut update = match &self.add {
            Some(path) => self.read_additions(path, layout.clone()).await?,
            None => Update::new(),
        };
        if let Some(path) = &self.remove {
            update.remove_lines(read_keys("--remove", path)?);
        }
        update.read_with(&layout);
        if let Some(share) = self.max_removed {
            update.max_removed(share);
        }
        Ok(update)
    }

    async fn read_additions(&self, path: &Path, mut layout: Options) -> Result<Update> {
        let exists = path.exists() || path.as_os_str() == "-";
        ensure!(exists, "{} does not exist; give --add a list, or -", path.display());
        layout.keeps_rows = true;
        if path.is_dir() {
            let files = read_folder(path, Hidden::Skip)?;
            let records = spawn_blocking(move || Records::from_files(files, &layout)).await??;
            return Ok(records.to_update(true));
        }
        let mut options = self.format.list_options();
        options.records = layout;
        match self.list.read(path, options).await {
            Ok(records) => Ok(records.to_update(true)),
            // In some rounds a feed has nothing to add.
            Err(error) if error.downcast_ref().is_some_and(import::Error::is_empty_list) => {
                note(format!("note: {} has no keys to add", path.display()));
                Ok(Update::new())
            }
            Err(error) => Err(error),
        }
    }
}
