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
use clap::builder::{PossibleValuesParser, TypedValueParser};

use super::format::Format;
use crate::cli::{advice::records::FOR_A_LIST, terminal::note, usage::usage};

#[derive(clap::Args, Default, PartialEq)]
#[command(next_help_heading = "Reading a table")]
pub struct TableFlags {
    /// Whether each column is a series, or each row
    #[arg(long, default_value = "columns", value_parser = orientation())]
    series: Orientation,
    #[command(flatten)]
    format: Format,
}

fn orientation() -> impl TypedValueParser<Value = Orientation> {
    PossibleValuesParser::new(["columns", "rows"])
        .map(|name| if name == "rows" { Orientation::Rows } else { Orientation::Columns })
}

impl TableFlags {
    pub async fn read(&self, path: &Path) -> Result<Table> {
        let file = path.to_owned();
        let mut options = self.format.options();
        options.series = self.series;
        let read = tokio::task::spawn_blocking(move || import::read_table(file, &options)).await?;
        let (table, summary) = read.map_err(|error| {
            let hint =
                "a single file is read as a table; to publish it as it is, put it in a folder";
            anyhow!("{}: {error}\nnote: {hint}\nnote: {FOR_A_LIST}", path.display())
        })?;
        note(format!("read {summary}"));
        summary.notes.iter().for_each(|text| note(format!("note: {text}")));
        Ok(table)
    }

    /// The flags that a list of records shares with a table. It refuses the others.
    pub fn list_options(&self) -> Result<records::import::Options> {
        let options = self.format.list_options().filter(|_| self.series == Orientation::Columns);
        options.ok_or_else(|| {
            usage(
                "flags such as --series, --label and --ignore are for a table; \
                 choose the columns of records with --key and --value",
            )
        })
    }

    /// Refuses these flags where there is no table file for them to describe.
    pub fn check_unused(&self) -> Result<()> {
        if *self == Self::default() {
            return Ok(());
        }
        Err(usage("flags such as --label describe a table file; give one, or leave them out"))
    }
}
