//! The text of a worksheet's typed cells.

use calamine::{DataRef, ExcelDateTime, ExcelDateTimeType};

use crate::input::row::Row;

/// The calendar repeats itself after 400 years, and so after these.
const CYCLE_YEARS: u16 = 2000;
const CYCLE_DAYS: f64 = 5.0 * 146_097.0;
/// The serial numbers of days that are surely within the years 1 to 9999.
const DAYS: std::ops::Range<f64> = -693_000.0..2_958_466.0;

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
    let days = moment.as_f64();
    if moment.is_duration() || (0.0..1.0).contains(&days) {
        return clock(days);
    }
    if !DAYS.contains(&days) {
        return format!("day {days}");
    }
    let (year, month, day, hour, minute, second, milli) = parts(moment);
    let date = format!("{year:04}-{month:02}-{day:02}");
    let is_midnight = hour == 0 && minute == 0 && second == 0 && milli == 0;
    if is_midnight { date } else { format!("{date}T{}", time(hour.into(), minute, second, milli)) }
}

/// Calamine takes every day before the epoch for the epoch, so it is asked for one a cycle later.
fn parts(moment: &ExcelDateTime) -> (u16, u8, u8, u8, u8, u8, u16) {
    let days = moment.as_f64();
    if days >= 0.0 {
        return moment.to_ymd_hms_milli();
    }
    let is_1904 = *moment == ExcelDateTime::new(days, ExcelDateTimeType::DateTime, true);
    let later = ExcelDateTime::new(days + CYCLE_DAYS, ExcelDateTimeType::DateTime, is_1904);
    let mut parts = later.to_ymd_hms_milli();
    parts.0 -= CYCLE_YEARS;
    parts
}

/// A length of time, in as many hours as it takes.
fn clock(days: f64) -> String {
    let millis = (days.abs() * 86_400_000.0).round() as u64;
    let sign = if days < 0.0 && millis > 0 { "-" } else { "" };
    let seconds = millis / 1000;
    let minute = (seconds / 60 % 60) as u8;
    format!("{sign}{}", time(seconds / 3600, minute, (seconds % 60) as u8, (millis % 1000) as u16))
}

fn time(hours: u64, minute: u8, second: u8, milli: u16) -> String {
    let fraction = if milli == 0 { String::new() } else { format!(".{milli:03}") };
    format!("{hours:02}:{minute:02}:{second:02}{fraction}")
}
