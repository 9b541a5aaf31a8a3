//! The flags that say how a table or a weights file is written, where it could be read in two ways.

use blindsum_sdk::{
    records,
    table::import::{DecimalMark, Label, Options},
};
use clap::builder::{BoolishValueParser, PossibleValuesParser, TypedValueParser};

use crate::cli::advice;

#[derive(clap::Args, Default, PartialEq)]
pub struct Format {
    /// The column of labels, or of series names, by name or by number from 1
    #[arg(long, value_name = "COLUMN")]
    label: Option<String>,
    /// Take no column for labels
    #[arg(long, conflicts_with = "label")]
    no_label: bool,
    /// Leave this column out; may be repeated
    #[arg(long, value_name = "COLUMN")]
    ignore: Vec<String>,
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
    /// The character before the fraction
    #[arg(long, value_name = ".|,", value_parser = decimal_mark(), hide_possible_values = true)]
    decimal_mark: Option<DecimalMark>,
    /// The character between cells, or tab or space
    #[arg(long, value_name = "CHARACTER", value_parser = separator)]
    separator: Option<char>,
    /// The character set, such as shift_jis [default: UTF-8, UTF-16 or Windows-1252]
    #[arg(long, value_name = "NAME")]
    encoding: Option<String>,
}

impl Format {
    pub fn options(&self) -> Options {
        let mut options = Options::default();
        options.label = match &self.label {
            Some(column) => Label::Column(column.clone()),
            None if self.no_label => Label::Numbered,
            None => Label::Auto,
        };
        options.ignore.clone_from(&self.ignore);
        options.sheet.clone_from(&self.sheet);
        options.skip_rows = self.skip_rows;
        options.header = self.header;
        options.na.clone_from(&self.na);
        options.decimal_mark = self.decimal_mark;
        options.separator = self.separator;
        options.encoding.clone_from(&self.encoding);
        options.spelling = Some(advice::table::flag);
        options
    }

    /// The options for a list of records, unless one is given that only a table has.
    pub fn list_options(&self) -> Option<records::import::Options> {
        let mut options = records::import::Options::default();
        options.sheet.clone_from(&self.sheet);
        options.skip_rows = self.skip_rows.unwrap_or(0);
        options.header = self.header;
        options.na.clone_from(&self.na);
        options.separator = self.separator;
        options.encoding.clone_from(&self.encoding);
        options.spelling = Some(advice::records::flag);

        let picks_columns = self.label.is_some() || self.no_label || !self.ignore.is_empty();
        (!picks_columns && self.decimal_mark.is_none()).then_some(options)
    }
}

fn decimal_mark() -> impl TypedValueParser<Value = DecimalMark> {
    PossibleValuesParser::new([".", ","])
        .map(|mark| if mark == "." { DecimalMark::Point } else { DecimalMark::Comma })
}

fn separator(text: &str) -> Result<char, &'static str> {
    match text {
        "tab" | r"\t" => Ok('\t'),
        "space" => Ok(' '),
        _ => text.parse().map_err(|_| "give one character, or tab or space"),
    }
}
