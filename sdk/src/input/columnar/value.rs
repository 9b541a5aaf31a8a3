//! The text of Parquet's typed values.

use chrono::{DateTime, NaiveTime};
use parquet::{
    basic::{LogicalType, TimeUnit},
    record::Field,
    schema::types::Type,
};

use super::period;
use crate::input::{half, row::Row};

const SECONDS_A_DAY: i64 = 86_400;
const MILLI: i64 = 1_000;
const MICRO: i64 = 1_000_000;
const NANO: i64 = 1_000_000_000;

/// The size of a field that is text or bytes. Any other is small.
pub fn bytes(field: &Field) -> usize {
    match field {
        Field::Str(text) => text.len(),
        Field::Bytes(bytes) => bytes.len(),
        _ => 0,
    }
}

/// Adds a field of the `column`, which has a `frequency` if it is of periods.
pub fn push(row: &mut Row, field: &Field, column: &Type, frequency: Option<&str>) {
    let logical = column.get_basic_info().logical_type_ref();
    let is_utc = matches!(logical, Some(LogicalType::Timestamp(kind)) if kind.is_adjusted_to_u_t_c);
    let moment = |ticks, per_second| moment(ticks, per_second, if is_utc { "Z" } else { "" });
    match *field {
        Field::Null => row.push(""),
        Field::Bool(truth) => row.push(if truth { "TRUE" } else { "FALSE" }),
        Field::Str(ref text) => row.push(text),
        Field::Bytes(ref bytes) if logical == Some(&LogicalType::Uuid) => {
            row.push(&uuid(bytes.data()));
        }
        Field::Long(number) if let Some(frequency) = frequency => {
            row.push(&period::text(number, frequency));
        }
        Field::Bytes(ref bytes) => match str::from_utf8(bytes.data()) {
            Ok(text) => row.push(text),
            Err(_) => row.push(&hex(bytes.data())),
        },
        Field::Float16(number) => row.push_number(half::shortest(number.to_bits())),
        Field::Float(number) => row.push_number(number),
        Field::Double(number) => row.push_number(number),
        Field::Decimal(_) => row.push_number(field.to_string().trim_end_matches('.')),
        Field::Date(days) => row.push(&moment(i64::from(days) * SECONDS_A_DAY, 1)),
        Field::TimestampMillis(ticks) => row.push(&moment(ticks, MILLI)),
        Field::TimestampMicros(ticks) => row.push(&moment(ticks, MICRO)),
        Field::TimeMillis(ticks) => row.push(&time_of_day(ticks.into(), MILLI)),
        Field::TimeMicros(ticks) => row.push(&time_of_day(ticks, MICRO)),
        // The library leaves these as plain numbers where it knows no older type for them.
        Field::Long(ticks) => match logical {
            Some(LogicalType::Timestamp(kind)) => row.push(&moment(ticks, per_second(&kind.unit))),
            Some(LogicalType::Time(kind)) => row.push(&time_of_day(ticks, per_second(&kind.unit))),
            _ => row.push_number(ticks),
        },
        // Only whole numbers remain, since no nested column is read.
        _ => row.push_number(field),
    }
}

fn per_second(unit: &TimeUnit) -> i64 {
    match unit {
        TimeUnit::MILLIS => MILLI,
        TimeUnit::MICROS => MICRO,
        TimeUnit::NANOS => NANO,
    }
}

/// The date that is this many ticks after 1970 began, with the time and the `zone` unless that is midnight.
fn moment(ticks: i64, per_second: i64, zone: &str) -> String {
    let nanos = ticks.rem_euclid(per_second) * (NANO / per_second);
    match DateTime::from_timestamp(ticks.div_euclid(per_second), nanos as u32) {
        Some(moment) if moment.time() == NaiveTime::MIN => moment.date_naive().to_string(),
        Some(moment) => format!("{}T{}{zone}", moment.date_naive(), moment.time()),
        None => format!("time {ticks}"),
    }
}

fn time_of_day(ticks: i64, per_second: i64) -> String {
    let nanos = ticks.rem_euclid(per_second) * (NANO / per_second);
    let seconds = u32::try_from(ticks.div_euclid(per_second)).unwrap_or(u32::MAX);
    match NaiveTime::from_num_seconds_from_midnight_opt(seconds, nanos as u32) {
        Some(time) => time.to_string(),
        None => format!("time {ticks}"),
    }
}

/// With a prefix, so that it is never taken for a number.
fn hex(bytes: &[u8]) -> String {
    bytes.iter().fold("0x".into(), |text, byte| text + &format!("{byte:02x}"))
}

/// In the five groups of RFC 9562, and in lower case.
fn uuid(bytes: &[u8]) -> String {
    let mut text = String::new();
    for (place, byte) in bytes.iter().enumerate() {
        if matches!(place, 4 | 6 | 8 | 10) {
            text.push('-');
        }
        text += &format!("{byte:02x}");
    }
    text
}
