//! The flags for the weights of a sum: they read them, and say what was understood.

use std::{
    fs::File,
    io::{self, Read},
    path::Path,
};

use anyhow::{Context, Result, ensure};
use blindsum_sdk::table::{
    Weights,
    import::{self, Options, Orientation},
};
use zeroize::Zeroizing;

use super::{
    Format,
    series::{SeriesFlags, orientation},
};
use crate::{
    cli::{terminal::note, usage::usage},
    show::Show,
};

const MOST_WEIGHTS_BYTES: u64 = 256 << 20;

#[derive(clap::Args)]
#[command(next_help_heading = "Reading weights")]
pub struct WeightsFlags {
    /// Leave out the weights that name no series, and say what share they were
    #[arg(long, value_name = "skip", value_parser = ["skip"], hide_possible_values = true)]
    unknown: Option<String>,
    /// Whether each column is a function, or each row [default: as the file suggests]
    #[arg(long, value_name = "columns|rows", value_parser = orientation(), requires = "weights")]
    #[arg(hide_possible_values = true)]
    functions: Option<Orientation>,
    #[command(flatten)]
    series: SeriesFlags,
    #[command(flatten)]
    format: Format,
}

impl WeightsFlags {
    pub fn options(&self) -> Options {
        let mut options = self.series.options(&self.format);
        options.skip_unknown = self.unknown.is_some();
        options.functions = self.functions;
        options
    }

    /// The function whose `terms` are each written as `SERIES=WEIGHT`.
    pub fn parse(&self, terms: &[String]) -> Result<Weights> {
        let options = self.options();
        if !options.values.is_empty() {
            return Err(usage("--value names a column of --weights; give a file, or leave it out"));
        }
        let mut weights = Vec::with_capacity(terms.len());
        for term in terms {
            let Some((series, weight)) = term.rsplit_once('=') else {
                return Err(usage(format!("{term:?} has no weight; write it as SERIES=WEIGHT")));
            };
            weights.push((series, import::parse_weight(series, weight, &options).map_err(usage)?));
        }
        let mut weights = Weights::new(weights)?;
        if let Some(repeats) = options.repeats {
            weights = weights.merge_repeats(repeats)?;
        }
        Ok(if options.skip_unknown { weights.skip_unknown() } else { weights })
    }

    /// The functions in the file at `path`, or on standard input.
    pub fn read(&self, path: &Path) -> Result<Vec<Weights>> {
        let (name, input): (_, io::Result<Box<dyn Read>>) = match path.to_str() {
            Some("-") => ("standard input".into(), Ok(Box::new(io::stdin()))),
            _ => (path.display().to_string(), File::open(path).map(|file| Box::new(file) as _)),
        };
        let mut bytes = Zeroizing::new(Vec::with_capacity(1 << 20));
        input
            .and_then(|input| input.take(MOST_WEIGHTS_BYTES + 1).read_to_end(&mut bytes))
            .with_context(|| format!("cannot read {name}; give --weights a readable file, or -"))?;
        ensure!(
            bytes.len() as u64 <= MOST_WEIGHTS_BYTES,
            "{name} is larger than {}; split its functions among several files",
            MOST_WEIGHTS_BYTES.as_size()
        );
        let parsed = import::parse_weights(&bytes, &self.options());
        let (functions, notes) = parsed.context(name.clone())?;
        notes.iter().for_each(|text| note(format!("note: {name}: {text}")));
        Ok(functions)
    }
}
