//! Notices a table of networks whose extent would be lost, so that only their first addresses were listed.

use super::{columns::Columns, error::Fault};
use crate::{input::Row, records::rules::range_between};

/// Refuses `rows` whose keys are plainly the starts of ranges. It passes over the columns in `chosen`,
/// which the publisher has asked for as values.
pub fn check(rows: &[Row], columns: &Columns, chosen: &[usize]) -> Result<(), Fault> {
    // One row may be a header.
    let in_nearly_all = |is_so: &dyn Fn(&Row) -> bool| {
        let count = rows.iter().filter(|row| is_so(row)).count();
        count > 0 && (count + 1) * 10 >= rows.len() * 9
    };
    for column in
        (0..columns.width()).filter(|column| *column != columns.key && !chosen.contains(column))
    {
        if in_nearly_all(&|row| is_range(row.get(columns.key), row.get(column))) {
            return Err(Fault::LikelyRanges(column + 1));
        }
    }
    // This is for `10.0.0.0,8`, and for the registries' files, which give a start and a count.
    let is_start = |key: &str| key.ends_with(".0") || key.ends_with("::");
    if columns.width() > 1 && in_nearly_all(&|row| is_start(row.get(columns.key))) {
        return Err(Fault::LikelyNetworks);
    }
    Ok(())
}

fn is_range(first: &str, last: &str) -> bool {
    // An address beside a number is more likely to have a score than a range.
    last.contains(['.', ':']) == first.contains(['.', ':']) && range_between(first, last).is_ok()
}
