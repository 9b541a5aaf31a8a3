//! The flags for a table file: they read it, and say what was understood.

use std::path::Path;

use anyhow::{Result, anyhow};
use blindsum_sdk::{
    records,
    table::{
        Table,
        import::{self, Orientation},
    },
};

use super::{
    Format,
    series::{SeriesFlags, orientation},
};
use crate::cli::{terminal::note, usage::usage};

#[derive(clap::Args, Default, PartialEq)]
#[command(next_help_heading = "Tables")]
pub struct TableFlags {
    /// Whether each column is a series, or each row
    #[arg(long, value_name = "columns|rows", default_value = "columns", value_parser = orientation())]
    #[arg(hide_possible_values = true)]
    series: Orientation,
    /// The table is long, and this column names the series of each line; may be repeated
    #[arg(long, value_name = "COLUMN")]
    pivot: Vec<String>,
    /// Read a number with a status letter, such as 21.9 b, as that number
    #[arg(long, value_name = "keep", value_parser = ["keep"], hide_possible_values = true)]
    flagged: Option<String>,
    #[command(flatten)]
    columns: SeriesFlags,
    #[command(flatten, next_help_heading = "Tables and lists of records")]
    format: Format,
}

impl TableFlags {
    pub async fn read(&self, path: &Path) -> Result<Table> {
        let file = path.to_owned();
        let mut options = self.columns.options(&self.format);
        options.series = self.series;
        options.pivot.clone_from(&self.pivot);
        options.keep_flagged = self.flagged.is_some();
        let read = tokio::task::spawn_blocking(move || import::read_table(file, &options)).await?;
        let (table, summary) = read.map_err(|error| anyhow!("{}: {error}", path.display()))?;
        note(format!("read {summary}"));
        summary.notes.iter().for_each(|text| note(format!("note: {text}")));
        Ok(table)
    }

    /// The flags that a list of records shares with a table. It refuses the others.
    pub fn list_options(&self) -> Result<records::import::Options> {
        let has_series =
            self.series != Orientation::Columns || !self.pivot.is_empty() || self.flagged.is_some();
        if has_series || self.columns != SeriesFlags::default() {
            return Err(usage(
                "flags such as --series, --label and --ignore are for a table; \
                 choose the columns of records with --key and --value",
            ));
        }
        Ok(self.format.list_options())
    }

    /// Refuses these flags where there is no table file for them to describe.
    pub fn check_unused(&self) -> Result<()> {
        if *self == Self::default() {
            return Ok(());
        }
        Err(usage("flags such as --label describe a table file; give one, or leave them out"))
    }
}
