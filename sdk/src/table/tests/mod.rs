//! Tests of tables, and what they share.

#[cfg(feature = "import")]
pub mod columnar;
#[cfg(feature = "import")]
mod compression;
#[cfg(feature = "import")]
pub mod containers;
#[cfg(feature = "import")]
pub mod formats;
#[cfg(feature = "import")]
mod holdings;
#[cfg(feature = "import")]
mod layouts;
#[cfg(feature = "import")]
mod long;
#[cfg(feature = "import")]
mod mangled;
mod output;
#[cfg(feature = "import")]
mod pitfalls;
#[cfg(feature = "import")]
mod pivot;
#[cfg(feature = "import")]
mod stacks;
mod sums;
#[cfg(feature = "import")]
mod weights;
#[cfg(feature = "import")]
pub mod xls;

use bigdecimal::{BigDecimal, num_bigint::BigInt};
use proptest::test_runner::{Config, RngSeed};

use super::{Decimal, Encoding, Error, Missing, Sums, Table, Weights};

/// Settings under which every run tries equal cases.
pub fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(127), failure_persistence: None, ..Config::default() }
}

pub fn big(number: Decimal) -> BigDecimal {
    number.to_string().parse().unwrap()
}

/// Computes functions as replicas would, but with big integers and in the open.
fn compute(table: &Table, functions: &[Weights], missing: Missing) -> Result<Sums, Error> {
    let prime = BigInt::from(i128::MAX);
    let files: Vec<_> = (0..table.series().len()).map(|index| table.file(index).1).collect();
    let encoding = Encoding::new(table.manifest()?, functions)?;
    let mut results = Vec::new();
    for vector in encoding.vectors() {
        let mut result = Vec::new();
        for row in 0..table.labels().len() {
            let stored = files.iter().map(|file| i64::from_le_bytes(file.as_chunks().0[row]));
            let sum: BigInt = vector.elements().zip(stored).map(|(c, n)| BigInt::from(c) * n).sum();
            let symbol = u128::try_from((sum % &prime + &prime) % &prime).unwrap();
            result.extend(symbol.to_le_bytes());
        }
        results.push(result);
    }
    Ok(encoding.decode(&results, missing))
}

#[cfg(feature = "import")]
mod reading {
    use crate::table::Table;
    use crate::table::import::{Options, parse_table};

    pub fn options(set: impl FnOnce(&mut Options)) -> Options {
        let mut options = Options::default();
        set(&mut options);
        options
    }

    pub fn strings(texts: &[&str]) -> Vec<String> {
        texts.iter().map(|&text| text.into()).collect()
    }

    /// A table on one line: `labels | name: values | ..`, with `_` for a missing cell.
    pub fn show(table: &Table) -> String {
        let series = table.series().enumerate().map(|(index, name)| {
            let values = table.values(index).unwrap();
            let values = values.map(|value| value.map_or("_".into(), |value| value.to_string()));
            format!(" | {name}: {}", values.collect::<Vec<_>>().join(" "))
        });
        table.labels().join(" ") + &series.collect::<String>()
    }

    /// The table and its notes.
    #[track_caller]
    pub fn read_with(file: impl AsRef<[u8]>, options: &Options) -> (String, String) {
        match parse_table(file.as_ref(), options) {
            Ok((table, summary)) => (show(&table), summary.notes.join("\n")),
            Err(error) => panic!("{error}, in {:?}", String::from_utf8_lossy(file.as_ref())),
        }
    }

    #[track_caller]
    pub fn read(file: impl AsRef<[u8]>) -> String {
        read_with(file, &Options::default()).0
    }

    /// Asserts that the file is refused, with each of `words` in the message.
    #[track_caller]
    pub fn refuses(file: impl AsRef<[u8]>, options: &Options, words: &[&str]) {
        let outcome = parse_table(file.as_ref(), options).map(|(table, _)| show(&table));
        let message = outcome.unwrap_err().to_string();
        assert!(words.iter().all(|word| message.contains(word)), "{message}");
    }
}
