//! `blindsum lookup`.

use std::{
    io::{self, IsTerminal},
    num::NonZeroUsize,
    path::PathBuf,
};

use anyhow::{Result, bail};
use blindsum_sdk::{RemoteRecords, internal::Quoted, records::Lookups};

use crate::cli::{
    advice::records::has_mixed_case,
    flags::{Reading, numbers},
    keys::read_keys,
    terminal::{is_closed_pipe, note},
    usage::{NoneFound, usage},
};

/// Look up keys privately. A hit and a miss look alike, and both are verified
#[derive(clap::Args)]
#[command(after_help = "\
It writes the keys that were found, with their values, as CSV. It exits with 0 if it found any, \
and with 3 if it proved that none is there. If the dataset has a key type and a key is not of it, it \
writes the other results and exits with 1.

Examples:
  blindsum lookup blocklist ads.example
  blindsum lookup callers --keys contacts.txt --pad-to 1000 --json")]
pub struct Args {
    /// The dataset's name
    dataset: String,
    /// The keys to look up
    #[arg(value_name = "KEY", required_unless_present = "file")]
    keys: Vec<String>,
    /// Read a key from each line of this file, or of standard input for -, and so keep them out of
    /// shell history
    #[arg(long = "keys", value_name = "FILE")]
    file: Option<PathBuf>,
    /// Round the number of keys that replicas see up to a multiple of this
    #[arg(long, value_name = "N", default_value = "1")]
    #[arg(value_parser = numbers::count::<NonZeroUsize>)]
    pad_to: NonZeroUsize,
    /// Write JSON, with a result for every key, in place of CSV
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    reading: Reading,
}

impl Args {
    pub async fn run(mut self) -> Result<()> {
        // Before any replica is contacted, so that none can time how long the keys take to read.
        let mut keys = std::mem::take(&mut self.keys);
        if let Some(path) = &self.file {
            keys.extend(read_keys("--keys", path)?);
        }
        if keys.is_empty() {
            return Err(usage("there are no keys to look up; give --keys one on each line"));
        }
        self.reading.check_output()?;

        let records = RemoteRecords::try_from(self.reading.open(&self.dataset).await?)?;
        let records = records.pad_to(self.pad_to.get());
        let keys = keys.iter().map(|key| records.trimmed(key));
        let lookups = records.lookup_each(keys).await?;

        let written = self.reading.write_with(|out| {
            if self.json { lookups.write_json(out) } else { lookups.write_csv(out) }
        });
        let verdict = verdict(&lookups);
        match written {
            Err(error) if is_closed_pipe(&error) => return verdict,
            written => written?,
        }
        // Only on a terminal, or every log would show whether a key was found.
        let none_found = verdict.as_ref().is_err_and(|error| error.is::<NoneFound>());
        if none_found && io::stderr().is_terminal() {
            note("no key is listed, and that is verified");
            if has_mixed_case(records.header().spelling()) {
                note(
                    "note: the dataset's keys are of mixed case, and match only as they are spelt; \
                     its publisher can change that with --ignore-case",
                );
            }
        }
        warn_of_case(&lookups);
        self.reading.finish(lookups.report())?;
        verdict
    }
}

fn verdict(lookups: &Lookups) -> Result<()> {
    let mut errors = lookups.errors();
    let Some((key, error)) = errors.next() else {
        return if lookups.found() == 0 { Err(NoneFound.into()) } else { Ok(()) };
    };
    let others = match errors.count() {
        0 => String::new(),
        more => format!("\nnote: nor can {more} more be looked up; --json has the error of each"),
    };
    bail!("cannot look up {}: {error}{others}", Quoted(key))
}

fn warn_of_case(lookups: &Lookups) {
    let Some(case) = lookups.other_case() else { return };
    note(format!(
        "warning: the dataset's keys are in {case} case, which may be why a key was not found; write \
         it in {case} case, or ask the publisher for --ignore-case"
    ));
}
