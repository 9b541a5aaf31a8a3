//! `blindsum combine`.

use anyhow::Result;
use blindsum_sdk::Field;

use crate::cli::{flags::Reading, usage::usage};

/// Compute a secret linear combination of files
///
/// The result is as long as the longest file of the dataset. No hash covers it, so it is checked
/// only with --liars.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  blindsum combine shards a.bin b.bin --field gf2 -o a-xor-b.bin
  blindsum combine shards a.bin=3 b.bin=0x1f -o mix.bin")]
pub struct Args {
    /// The dataset's name
    dataset: String,
    /// Files, each with a coefficient in the field, or 1. The last = separates
    #[arg(value_name = "FILE[=COEFFICIENT]", required = true)]
    terms: Vec<String>,
    /// gf2 for a plain XOR [default: gf256, or the dataset's own field]
    #[arg(long)]
    field: Option<Field>,
    #[command(flatten)]
    reading: Reading,
}

impl Args {
    pub async fn run(self) -> Result<()> {
        let terms = self.terms.iter().map(|term| parse(term)).collect::<Result<Vec<_>>>()?;
        self.reading.check_output()?;
        let dataset = self.reading.dataset(&self.dataset).await?;
        let function =
            dataset.function(self.field.unwrap_or(dataset.manifest().kind().field()), terms)?;
        let retrieved = dataset.compute(vec![function]).await?;
        // The connections close now, and not when the output has been taken.
        drop(dataset);
        self.reading.write(retrieved.reader(0))?;
        self.reading.finish(retrieved.report())
    }
}

fn parse(term: &str) -> Result<(&str, u128)> {
    let Some((name, coefficient)) = term.rsplit_once('=') else { return Ok((term, 1)) };
    let number = match coefficient.strip_prefix("0x") {
        Some(hex) => u128::from_str_radix(hex, 16),
        None => coefficient.parse(),
    };
    number.map(|number| (name, number)).map_err(|_| {
        usage(format!(
            "the coefficient of {name:?} is not a whole number from 0 up; write it as 3 or 0x1f, or \
             add =1 if the = is part of the name"
        ))
    })
}
