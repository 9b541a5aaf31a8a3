//! The demo's private weighted sum.

use anyhow::{Result, ensure};
use blindsum_sdk::table::{Decimal, Encoding, Table, Weights};
use rand::{RngExt, SeedableRng, rngs::StdRng};

use super::{Stage, quoted};
use crate::{cli::terminal::say, show::Show};

const COMPANIES: [&str; 8] = ["ACORN", "BIRCH", "CEDAR", "ELM", "FIR", "HAZEL", "MAPLE", "YEW"];
const DAYS: u64 = 365;

/// A series by its index, and its weight in tenths.
type Holding = (usize, i128);

/// Publishes `own` or made-up prices, sums over it, and returns commands for the user to try.
pub async fn show(stage: &Stage, own: Option<Table>) -> Result<Vec<String>> {
    let (name, origin) = match own {
        Some(_) => ("table", "your table"),
        None => ("prices", "made-up prices"),
    };
    let table = own.map_or_else(prices, Ok)?;
    let series = stage.client.publish_table(name, table.clone()).await?.files;
    let rows = table.labels().len().counted("row");
    say(format!("\nComputing a sum privately, over {origin}: {series} series of {rows}"))?;

    let holdings = holdings(&table)?;
    let weights = weights(&table, &holdings)?;
    let terms = |format: fn(&str, Decimal) -> String| -> Vec<_> {
        weights.terms().map(|(series, weight)| format(series, weight)).collect()
    };
    let formula = terms(|series, weight| format!("{weight} x {series}")).join(" + ");
    say(format!("   The reader's secret is {formula}."))?;
    let (sums, report) = stage.client.table(name).await?.compute(vec![weights.clone()]).await?;
    if let Some((label, value)) = sums.rows().find_map(|row| Some((row.label, row.value()?))) {
        say(format!("   In the row {label} that comes to {value}."))?;
    }
    let agrees = sums.rows().map(|row| row.value()).eq(plain_sums(&table, &holdings));
    ensure!(agrees, "the private sum differs from the plain one; please report this as a bug");
    say("   Every row equals the sum computed in the open, to the last digit.")?;
    stage.explain(&report)?;

    let terms = terms(|series, weight| quoted(&format!("{series}={weight}"))).join(" ");
    let guard = if weights.terms().any(|(series, _)| series.starts_with('-')) { "-- " } else { "" };
    Ok(vec![format!("blindsum sum {name} --top 5 {guard}{terms}")])
}

/// A year of random walks, in cents.
fn prices() -> Result<Table> {
    const NEW_YEAR_2025: u64 = 1_735_689_600;
    let days = (0..DAYS).map(|day| (NEW_YEAR_2025 + day * 86_400).as_time()[..10].to_owned());
    let mut table = Table::new("date", days);
    let mut random = StdRng::seed_from_u64(2025);
    for company in COMPANIES {
        let mut cents: i64 = random.random_range(2_000..30_000);
        let mut next = || {
            cents += cents * random.random_range(-200..=210) / 10_000;
            format!("{cents}e-2")
        };
        table.add(company, (0..DAYS).map(|_| next()))?;
    }
    Ok(table)
}

/// The two series with the fewest gaps, or one if there is no other that can be summed with it.
fn holdings(table: &Table) -> Result<Vec<Holding>> {
    let mut indices: Vec<_> = (0..table.series().len()).collect();
    indices.sort_by_cached_key(|&index| values(table, index).filter(Option::is_none).count());
    let pair: Vec<_> = indices.iter().copied().zip([6, 4]).collect();
    let fits = Encoding::new(table.manifest()?, &[weights(table, &pair)?]).is_ok();
    Ok(if fits { pair } else { pair[..1].to_vec() })
}

fn weights(table: &Table, holdings: &[Holding]) -> Result<Weights> {
    let names: Vec<_> = table.series().collect();
    Ok(Weights::new(
        holdings.iter().map(|&(index, tenths)| (names[index], format!("{tenths}e-1"))),
    )?)
}

fn values(table: &Table, index: usize) -> impl Iterator<Item = Option<Decimal>> {
    table.values(index).into_iter().flatten()
}

/// Computes the sums by school arithmetic, with no field and no replica.
fn plain_sums(table: &Table, holdings: &[Holding]) -> impl Iterator<Item = Option<Decimal>> {
    let mut columns: Vec<_> =
        holdings.iter().map(|&(index, tenths)| (values(table, index), tenths)).collect();
    table.labels().iter().map(move |_| {
        let cells = columns.iter_mut().map(|(values, tenths)| Some((values.next()??, *tenths)));
        // Every column moves on to the next row, even after one that is missing.
        let cells: Vec<_> = cells.collect();
        let mut terms: Vec<_> = cells.into_iter().collect::<Option<_>>()?;
        terms.retain(|(value, _)| *value != Decimal::ZERO);
        let scale = terms.iter().map(|(value, _)| value.scale()).max().unwrap_or(0);
        let aligned =
            |value: Decimal| value.coefficient() * 10_i128.pow(scale.abs_diff(value.scale()));
        let total: i128 = terms.into_iter().map(|(value, tenths)| aligned(value) * tenths).sum();
        format!("{total}e{}", -scale - 1).parse().ok()
    })
}
