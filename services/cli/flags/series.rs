//! The flags that say how to find series and their numbers, in a table or in a weights file.

use blindsum_sdk::table::{
    Repeats,
    import::{DecimalMark, Label, Options, Orientation, Quote},
};
use clap::builder::{PossibleValuesParser, TypedValueParser};

use super::Format;

#[derive(clap::Args, Default, PartialEq)]
pub struct SeriesFlags {
    /// The column of labels, or of series names, by name or by number from 1
    #[arg(long, value_name = "COLUMN")]
    label: Option<String>,
    /// Take no column for labels
    #[arg(long, conflicts_with = "label")]
    no_label: bool,
    /// Leave this column out; may be repeated
    #[arg(long, value_name = "COLUMN")]
    ignore: Vec<String>,
    /// What to do with a series that is named twice [default: refuse it]
    #[arg(long, value_name = "first|last|add", value_parser = repeats())]
    #[arg(hide_possible_values = true)]
    repeats: Option<Repeats>,
    /// The character before the fraction
    #[arg(long, value_name = ".|,", value_parser = decimal_mark(), hide_possible_values = true)]
    decimal_mark: Option<DecimalMark>,
    /// The quotation mark [default: "]
    #[arg(long, value_name = "CHARACTER|none", value_parser = quote)]
    quote: Option<Quote>,
}

impl SeriesFlags {
    /// The options for a file in this `format`.
    pub fn options(&self, format: &Format) -> Options {
        let mut options = format.options();
        options.label = match &self.label {
            Some(column) => Label::Column(column.clone()),
            None if self.no_label => Label::Numbered,
            None => Label::Auto,
        };
        options.ignore.clone_from(&self.ignore);
        options.repeats = self.repeats;
        options.decimal_mark = self.decimal_mark;
        options.quote = self.quote.unwrap_or_default();
        options
    }
}

pub fn orientation() -> impl TypedValueParser<Value = Orientation> {
    PossibleValuesParser::new(["columns", "rows"])
        .map(|name| if name == "rows" { Orientation::Rows } else { Orientation::Columns })
}

fn repeats() -> impl TypedValueParser<Value = Repeats> {
    PossibleValuesParser::new(["first", "last", "add"]).map(|name| match name.as_str() {
        "first" => Repeats::First,
        "last" => Repeats::Last,
        _ => Repeats::Add,
    })
}

fn decimal_mark() -> impl TypedValueParser<Value = DecimalMark> {
    PossibleValuesParser::new([".", ","])
        .map(|mark| if mark == "." { DecimalMark::Point } else { DecimalMark::Comma })
}

fn quote(text: &str) -> Result<Quote, &'static str> {
    Quote::named(text).ok_or("give one punctuation mark, or none")
}
