//! What the first rows hold in one column.

use super::sampled::Sampled;
use crate::table::import::{
    numbers::{Evidence, Kind},
    wording::{is_date, is_phone_number},
};

#[derive(Clone, Copy, Default)]
pub struct Profile {
    pub numbers: usize,
    pub words: usize,
    /// How many of the numbers are phone numbers.
    phones: usize,
    /// How many of the words are dates.
    dates: usize,
    /// Whether a number has more than digits, as no key would.
    pub measures: bool,
    /// Whether a cell is the same as the one above it.
    pub repeats: bool,
    pub evidence: Evidence,
}

impl Profile {
    pub fn of(data: &[&Sampled], width: usize) -> Vec<Self> {
        let mut profiles = vec![Self::default(); width];
        for (index, sampled) in data.iter().enumerate() {
            for (column, profile) in profiles.iter_mut().enumerate().take(sampled.row.len()) {
                let text = sampled.row.get(column);
                let is_number = sampled.kind(column) == Kind::Number;
                profile.numbers += usize::from(is_number);
                profile.words += usize::from(sampled.kind(column) == Kind::Word);
                profile.evidence.add(sampled.style(column), sampled.row.line);
                let is_phone = is_phone_number(text);
                profile.phones += usize::from(is_phone);
                profile.dates += usize::from(sampled.kind(column) == Kind::Word && is_date(text));
                profile.measures |=
                    is_number && !is_phone && !text.bytes().all(|byte| byte.is_ascii_digit());
                profile.repeats |= index > 0 && data[index - 1].row.get(column) == text;
            }
        }
        profiles
    }

    pub fn is_used(&self) -> bool {
        self.numbers + self.words > 0
    }

    pub fn is_of_phones(&self) -> bool {
        self.phones > 0 && self.phones == self.numbers
    }

    /// Whether over two in three are dates, which allows for `Total` or `unknown` among them.
    pub fn is_of_dates(&self) -> bool {
        self.dates * 3 > (self.numbers + self.words) * 2
    }

    /// Whether words outnumber numbers. A few words, such as `oops`, are errors among numbers.
    pub fn is_text(&self) -> bool {
        self.words > self.numbers
    }
}
