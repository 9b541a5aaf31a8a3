//! The periods of pandas, which are stored as their number since 1970, as pandas prints them.

use chrono::{DateTime, NaiveDate, Timelike};

/// The days on which a week can end, in the order in which they fall from 28 December 1969 on.
const WEEK_ENDS: [&str; 7] = ["SUN", "MON", "TUE", "WED", "THU", "FRI", "SAT"];

/// The period with this `number`, at a `frequency` such as `M`, `5min` or `Q-DEC`.
pub fn text(number: i64, frequency: &str) -> String {
    // A multiple makes a period longer, and leaves its number as it is.
    let frequency = frequency.trim_start_matches(|c: char| c.is_ascii_digit());
    let (unit, anchor) = frequency.split_once('-').unwrap_or((frequency, "SUN"));
    known(number, unit, anchor).unwrap_or_else(|| format!("period {number}"))
}

/// Where a unit has two names, the second is that of pandas before 2.2.
fn known(number: i64, unit: &str, anchor: &str) -> Option<String> {
    let year = |in_a_year| number.div_euclid(in_a_year).checked_add(1970);
    Some(match unit {
        "Y" | "A" => year(1)?.to_string(),
        "Q" => format!("{}Q{}", year(4)?, number.rem_euclid(4) + 1),
        "M" => format!("{}-{:02}", year(12)?, number.rem_euclid(12) + 1),
        "W" => {
            let weekday = WEEK_ENDS.iter().position(|&day| day == anchor)? as i64;
            let first = number.checked_mul(7)?.checked_add(weekday - 10)?;
            format!("{}/{}", day(first)?, day(first + 6)?)
        }
        "B" => {
            // The first day of 1970 was a Thursday, three days after its week began.
            let since_monday = number.checked_add(3)?;
            let monday = since_monday.div_euclid(5).checked_mul(7)?;
            day(monday.checked_add(since_monday.rem_euclid(5) - 3)?)?.to_string()
        }
        "D" => day(number)?.to_string(),
        "h" | "H" => minute(number.checked_mul(3600)?)?,
        "min" | "T" => minute(number.checked_mul(60)?)?,
        "s" | "S" => second(number)?,
        "ms" | "L" => fraction(number, 3)?,
        "us" | "U" => fraction(number, 6)?,
        "ns" | "N" => fraction(number, 9)?,
        _ => return None,
    })
}

fn day(days: i64) -> Option<NaiveDate> {
    Some(DateTime::from_timestamp(days.checked_mul(86_400)?, 0)?.date_naive())
}

fn minute(seconds: i64) -> Option<String> {
    let moment = DateTime::from_timestamp(seconds, 0)?;
    Some(format!("{} {:02}:{:02}", moment.date_naive(), moment.hour(), moment.minute()))
}

fn second(seconds: i64) -> Option<String> {
    Some(format!("{}:{:02}", minute(seconds)?, seconds.rem_euclid(60)))
}

fn fraction(ticks: i64, places: usize) -> Option<String> {
    let per_second = 10_i64.pow(places as u32);
    let whole = second(ticks.div_euclid(per_second))?;
    Some(format!("{whole}.{:0places$}", ticks.rem_euclid(per_second)))
}
