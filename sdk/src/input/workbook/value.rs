//! The text of a worksheet's typed cells.

use calamine::{DataRef, ExcelDateTime};

use crate::input::row::Row;

pub fn push(row: &mut Row, value: &DataRef) {
    match value {
        DataRef::Float(number) => row.push_number(number),
        DataRef::Int(number) => row.push_number(number),
        DataRef::String(text) | DataRef::DurationIso(text) => row.push(text),
        DataRef::SharedString(text) => row.push(text),
        DataRef::DateTime(moment) => row.push(&iso(moment)),
        DataRef::DateTimeIso(text) => row.push(text.strip_suffix("T00:00:00").unwrap_or(text)),
        DataRef::Bool(truth) => row.push(if *truth { "TRUE" } else { "FALSE" }),
        DataRef::Error(error) => row.push(&error.to_string()),
        DataRef::Empty => row.push(""),
    }
}

/// A date, a time of day or both, without the parts that are zero.
fn iso(moment: &ExcelDateTime) -> String {
    let (year, month, day, hour, minute, second, milli) = moment.to_ymd_hms_milli();
    let fraction = if milli == 0 { String::new() } else { format!(".{milli:03}") };
    let within_hour = format!("{minute:02}:{second:02}{fraction}");

    let days = moment.as_f64();
    if moment.is_duration() || (0.0..1.0).contains(&days) {
        let hours = (days * 24.0 + 1e-7).floor() as i64;
        return format!("{hours:02}:{within_hour}");
    }
    let date = format!("{year:04}-{month:02}-{day:02}");
    let is_midnight = hour == 0 && minute == 0 && second == 0 && milli == 0;
    if is_midnight { date } else { format!("{date}T{hour:02}:{within_hour}") }
}
