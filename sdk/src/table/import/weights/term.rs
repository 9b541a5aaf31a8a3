//! One series and its weight.

use crate::{
    input::trim,
    table::{
        Decimal, Error, Weights,
        import::{
            error::{Fault, Result},
            numbers::{Number, Style},
            options::{DecimalMark, Options},
        },
    },
};

/// Reads a weight that stands alone, with no column to settle its decimal mark.
pub fn parse(series: &str, text: &str, options: &Options) -> Result<Decimal> {
    let invalid = || Error::InvalidWeight { series: series.into() };
    let number = Number::read(trim(text)).ok_or_else(invalid)?;
    let weight = match (options.decimal_mark, number.style) {
        (Some(mark), _) => number.with(mark).ok_or_else(invalid)?,
        (None, Style::Ambiguous(DecimalMark::Comma)) => {
            return Err(Fault::AmbiguousWeight(series.into()).into());
        }
        (None, _) => number.at_face_value(),
    };
    if is_exact(weight) { Ok(weight) } else { Err(invalid().into()) }
}

/// Adds a term. It may lack its weight only if it can yet turn out to name no series.
pub fn add(
    function: &mut Weights,
    series: &str,
    weight: Option<Decimal>,
    is_total: bool,
    options: &Options,
) -> Result<(), Fault> {
    let series = series.to_owned();
    match weight {
        None if !is_total && !options.skip_unknown => return Err(Fault::NoWeight(series)),
        Some(weight) if !is_exact(weight) => {
            return Err(Fault::Table(Error::InvalidWeight { series }));
        }
        _ => function.push(series, weight.unwrap_or_default()),
    }
    if let Some(detail) = function.details.last_mut() {
        detail.is_blank = weight.is_none();
        detail.is_total = is_total;
    }
    Ok(())
}

/// A weight is never rounded, and one of full length may have been cut from a longer one.
fn is_exact(weight: Decimal) -> bool {
    weight.digits() < Decimal::MAX_DIGITS
}
