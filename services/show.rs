//! Numbers as people read them. They are methods, which templates can call on any value.

use std::time::{Duration, UNIX_EPOCH};

use blindsum_core::{Kind, signing::Statement};
use bytesize::ByteSize;

/// The end of the year 9999, past which the formatter of times fails.
const LAST_MILLISECOND: u64 = 253_402_300_799_999;

pub trait Show {
    fn number(&self) -> u64;

    /// "1,234,567".
    fn grouped(&self) -> String {
        let mut digits = self.number().to_string();
        let mut place = digits.len();
        while place > 3 {
            place -= 3;
            digits.insert(place, ',');
        }
        digits
    }

    /// "1 file", "2 files".
    fn counted(&self, noun: &str) -> String {
        let plural = if self.number() == 1 { "" } else { "s" };
        format!("{} {noun}{plural}", self.grouped())
    }

    /// Bytes: "1.5 MiB".
    fn as_size(&self) -> String {
        ByteSize(self.number()).display().iec().to_string()
    }

    /// Microseconds: "4.1 ms".
    fn as_duration(&self) -> String {
        match self.number() {
            micros @ ..1_000 => format!("{micros} µs"),
            micros @ ..99_950 => format!("{:.1} ms", micros as f64 / 1e3),
            micros @ ..999_500 => format!("{:.0} ms", micros as f64 / 1e3),
            micros => format!("{:.1} s", micros as f64 / 1e6),
        }
    }

    /// Seconds, in the largest unit that is exact: "30 days", "90 minutes".
    fn as_span(&self) -> String {
        let units = [(24 * 3600, "day"), (3600, "hour"), (60, "minute")];
        let exact = units.into_iter().find(|&(seconds, _)| self.number().is_multiple_of(seconds));
        let (seconds, unit) = exact.unwrap_or((1, "second"));
        (self.number() / seconds).counted(unit)
    }

    /// Seconds since 1970, in UTC: "2030-01-31 12:00:00".
    fn as_time(&self) -> String {
        let millis = self.number().saturating_mul(1000);
        let time = rfc3339(millis).replace('T', " ");
        // The first 19 characters end with the seconds.
        format!("{time:.19}")
    }

    /// "12.5%". Only nothing is shown as 0%.
    fn share_of(&self, whole: u64) -> String {
        match 100.0 * self.number() as f64 / whole.max(1) as f64 {
            0.0 => "0%".into(),
            ..0.1 => "under 0.1%".into(),
            percent => format!("{percent:.1}%"),
        }
    }
}

impl Show for u64 {
    fn number(&self) -> u64 {
        *self
    }
}

impl Show for usize {
    fn number(&self) -> u64 {
        *self as u64
    }
}

/// "3 files", "3 series" or "3 keys".
pub fn count(number: u64, kind: Kind) -> String {
    match kind {
        Kind::Table => format!("{} series", number.grouped()),
        Kind::Records => number.counted("key"),
        _ => number.counted("file"),
    }
}

/// How long `statement` holds: "no expiry", "valid until 2030-01-31 12:00:00 UTC", or "expired at" it.
pub fn validity(statement: &Statement) -> String {
    let now = UNIX_EPOCH.elapsed().unwrap_or_default().as_secs();
    match statement.expires() {
        None => "no expiry".into(),
        Some(time) if time > now => format!("valid until {} UTC", time.as_time()),
        Some(time) => format!("expired at {} UTC", time.as_time()),
    }
}

/// When `statement` was signed, in seconds since 1970. Its sequence is the publisher's clock in
/// milliseconds, unless that clock was behind an earlier statement's.
pub fn signed_at(statement: &Statement) -> u64 {
    statement.sequence() / 1000
}

pub fn rfc3339(millis: u64) -> String {
    let time = UNIX_EPOCH + Duration::from_millis(millis.min(LAST_MILLISECOND));
    humantime::format_rfc3339_millis(time).to_string()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_read_well_at_their_edges() {
        let grouped = [0_u64, 999, 1000, 123_456, 1_234_567].map(|n| n.grouped());
        assert_eq!(grouped, ["0", "999", "1,000", "123,456", "1,234,567"]);
        let durations = [999_u64, 1000, 99_960, 999_600].map(|n| n.as_duration());
        assert_eq!(durations, ["999 µs", "1.0 ms", "100 ms", "1.0 s"]);
        let shares = [(0_u64, 0), (1, 5000), (1, 8)].map(|(part, whole)| part.share_of(whole));
        assert_eq!(shares, ["0%", "under 0.1%", "12.5%"]);
        assert_eq!(
            [86_400_u64, 5400, 61].map(|n| n.as_span()),
            ["1 day", "90 minutes", "61 seconds"]
        );
        assert_eq!(u64::MAX.as_time(), "9999-12-31 23:59:59");
    }
}
