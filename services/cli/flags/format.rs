//! The flags that say how a file is written, whether it is a table, a list or weights.

use blindsum_sdk::{records, table::import::Options};
use clap::builder::BoolishValueParser;

use crate::cli::advice;

#[derive(clap::Args, Default, PartialEq)]
pub struct Format {
    /// Take the values from this column alone; may be repeated [default: from all]
    #[arg(long, value_name = "COLUMN")]
    value: Vec<String>,
    /// The sheet of a workbook [default: the first that holds a table]
    #[arg(long, value_name = "NAME")]
    sheet: Option<String>,
    /// Pass over this many lines before looking for the header
    #[arg(long, value_name = "N")]
    skip_rows: Option<u64>,
    /// Whether the first line is a header
    #[arg(long, value_name = "yes|no", value_parser = BoolishValueParser::new())]
    #[arg(hide_possible_values = true)]
    header: Option<bool>,
    /// Another mark for a missing cell, such as -99.99; may be repeated
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true)]
    na: Vec<String>,
    /// The character between cells, or tab or space
    #[arg(long, value_name = "CHARACTER", value_parser = separator)]
    separator: Option<char>,
    /// The character set, such as shift_jis [default: UTF-8, UTF-16 or Windows-1252]
    #[arg(long, value_name = "NAME")]
    encoding: Option<String>,
}

impl Format {
    /// The options for a table or for weights.
    pub fn options(&self) -> Options {
        let mut options = Options::default();
        options.values.clone_from(&self.value);
        options.sheet.clone_from(&self.sheet);
        options.skip_rows = self.skip_rows;
        options.header = self.header;
        options.na.clone_from(&self.na);
        options.separator = self.separator;
        options.encoding.clone_from(&self.encoding);
        options.spelling = Some(advice::table::flag);
        options
    }

    /// The options for a list of records.
    pub fn list_options(&self) -> records::import::Options {
        let mut options = records::import::Options::default();
        options.sheet.clone_from(&self.sheet);
        options.values = (!self.value.is_empty()).then(|| self.value.clone());
        options.skip_rows = self.skip_rows.unwrap_or(0);
        options.header = self.header;
        options.na.clone_from(&self.na);
        options.separator = self.separator;
        options.encoding.clone_from(&self.encoding);
        options.spelling = Some(advice::records::flag);
        options
    }
}

fn separator(text: &str) -> Result<char, &'static str> {
    match text {
        "tab" | r"\t" => Ok('\t'),
        "space" => Ok(' '),
        _ => text.parse().map_err(|_| "give one character, or tab or space"),
    }
}
