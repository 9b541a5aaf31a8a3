//! What the first rows hold in one column.

use super::sampled::Sampled;
use crate::table::import::numbers::Kind;

#[derive(Clone, Copy, Default)]
pub struct Profile {
    pub numbers: usize,
    pub words: usize,
    /// Whether a number has more than digits, as no key would.
    pub measures: bool,
    /// Whether a cell is the same as the one above it.
    pub repeats: bool,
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
                profile.measures |= is_number && !text.bytes().all(|byte| byte.is_ascii_digit());
                profile.repeats |= index > 0 && data[index - 1].row.get(column) == text;
            }
        }
        profiles
    }

    pub fn is_used(&self) -> bool {
        self.numbers + self.words > 0
    }

    pub fn is_text(&self) -> bool {
        self.words > self.numbers
    }
}
