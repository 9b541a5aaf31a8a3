//! `blindsum combine`.

use anyhow::Result;
use blindsum_sdk::{Error, Field, Vector};
use zeroize::Zeroizing;

use crate::cli::{flags::Reading, names, usage::usage};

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
        self.check(&terms)?;
        self.reading.check_output()?;
        let dataset = self.reading.dataset(&self.dataset).await?;
        let field = self.field.unwrap_or(dataset.manifest().kind().field());
        let retrieved = dataset.combine_in(field, terms).await?;
        self.reading.write_file(retrieved.reader(0))?;
        self.reading.finish(retrieved.report())
    }

    /// Finds the mistakes that show without a manifest, before any replica is asked.
    fn check(&self, terms: &[(&str, u128)]) -> Result<()> {
        names::check_distinct(terms.iter().map(|&(name, _)| name))?;
        let coefficients = Zeroizing::new(terms.iter().map(|term| term.1).collect::<Vec<_>>());
        // No folder has a larger field than this.
        let vector = Vector::from_elements(self.field.unwrap_or(Field::GF256), &coefficients)?;
        if vector.is_zero() {
            return Err(Error::ZeroFunction.into());
        }
        Ok(())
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
