//! `blindsum sum`.

use std::{
    num::NonZeroUsize,
    path::{Path, PathBuf},
};

use anyhow::Result;
use blindsum_sdk::{
    Error, RemoteTable,
    table::{Missing, Sums, Weights},
    write_atomically,
};
use clap::builder::{PossibleValuesParser, TypedValueParser};
use zeroize::Zeroizing;

use crate::cli::{
    advice,
    flags::{Reading, WeightsFlags, numbers},
    target::check_target,
    terminal::note,
    usage::usage,
};

/// Compute a secret weighted sum of a table's series, exactly, for every row
#[derive(clap::Args)]
#[command(after_help = "\
It writes CSV: a header, then each row's label and one column for each function. No hash covers \
a sum, so it is checked only with --verify or --liars.

Examples:
  blindsum sum prices AAPL=0.6 MSFT=0.4
  blindsum sum prices --weights portfolios.csv --last 30 --verify --plot value.svg
  blindsum sum prices --weights positions.csv --value Quantity --unknown skip --repeats add
  blindsum sum embeddings --weights - --top 10 < query.json")]
pub struct Args {
    /// The table's name
    dataset: String,
    /// Series, each with a weight such as 0.6, -2 or 25%. The last = separates
    #[arg(value_name = "SERIES=WEIGHT", required_unless_present = "weights")]
    terms: Vec<String>,
    /// Read the weights from a table or JSON, or standard input for -, and so keep them out of
    /// shell history. Each column is a function
    #[arg(long, value_name = "FILE", conflicts_with = "terms")]
    weights: Option<PathBuf>,
    /// What a missing cell does to its row: leave it empty, or count as zero
    #[arg(long, default_value = "empty", value_parser = missing())]
    missing: Missing,
    /// Fail if any replica answers wrongly, at twice the cost
    #[arg(long)]
    verify: bool,
    /// Sum only the last N rows, or the N that end at --to. Replicas see which rows are summed
    #[arg(long, value_name = "N")]
    #[arg(value_parser = numbers::count::<NonZeroUsize>)]
    last: Option<NonZeroUsize>,
    /// Sum only from the row with this label on
    #[arg(long, value_name = "LABEL", allow_negative_numbers = true)]
    from: Option<String>,
    /// Sum only up to the row with this label, which is included
    #[arg(long, value_name = "LABEL", allow_negative_numbers = true)]
    to: Option<String>,
    /// Keep only the N rows where the first function is largest, largest first
    #[arg(long, value_name = "N")]
    #[arg(value_parser = numbers::count::<NonZeroUsize>)]
    top: Option<NonZeroUsize>,
    /// Write JSON in place of CSV
    #[arg(long)]
    json: bool,
    /// Also draw the result as a line chart
    #[arg(long, value_name = "FILE.svg")]
    plot: Option<PathBuf>,
    #[command(flatten)]
    reading: Reading,
    #[command(flatten)]
    format: WeightsFlags,
}

fn missing() -> impl TypedValueParser<Value = Missing> {
    PossibleValuesParser::new(["empty", "zero"])
        .map(|name| if name == "zero" { Missing::Zero } else { Missing::Empty })
}

impl Args {
    pub async fn run(mut self) -> Result<()> {
        // Before any replica is contacted, so that none can time how long the weights take to read.
        let terms = Zeroizing::new(std::mem::take(&mut self.terms));
        let functions = match &self.weights {
            Some(path) => self.format.read(path)?,
            None => vec![self.format.parse(&terms)?],
        };
        functions.iter().try_for_each(Weights::check)?;
        let options = self.format.options();
        if self.top.is_some() && options.values.is_empty() {
            advice::weights::ranking(&functions)?.iter().for_each(note);
        }
        // Copied now, since the time that it takes would show their length.
        let copies = functions.clone();
        self.reading.check_output()?;
        self.plot.as_deref().map_or(Ok(()), check_plot)?;

        let table = RemoteTable::try_from(self.reading.dataset(&self.dataset).await?)?;
        let table =
            table.within(self.from.take(), self.to.take(), self.last.map(NonZeroUsize::get));
        let table = table.missing(self.missing).verify(self.verify);
        let outcome = table.compute(copies).await;
        if let Err(Error::Table(_)) = outcome {
            advice::weights::transposed(&table, &functions).iter().for_each(note);
        }
        let (sums, report) = outcome?;
        let has_gaps = sums.has_missing();
        self.write(&match self.top {
            Some(rows) => sums.top(rows.get()),
            None => sums,
        })?;
        if options.skip_unknown {
            let left_out = |function| advice::weights::left_out(&table, function);
            functions.iter().filter_map(left_out).for_each(note);
        }
        if has_gaps {
            // With their number, a log would show which series were summed.
            note("note: a series is missing in some rows; --missing zero counts it as 0");
        }
        self.reading.finish(&report)
    }

    fn write(&self, sums: &Sums) -> Result<()> {
        if let Some(path) = &self.plot {
            let mut svg = Vec::new();
            sums.write_svg(&mut svg)?;
            write_atomically(path, svg.as_slice())?;
        }
        let mut text = Vec::new();
        if self.json { sums.write_json(&mut text) } else { sums.write_csv(&mut text) }?;
        self.reading.write(text.as_slice())
    }
}

fn check_plot(path: &Path) -> Result<()> {
    if path.extension().is_some_and(|extension| !extension.eq_ignore_ascii_case("svg")) {
        return Err(usage("a plot is drawn as SVG; give --plot a name that ends in .svg"));
    }
    check_target(path)
}
