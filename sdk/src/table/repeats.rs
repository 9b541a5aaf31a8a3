//! What becomes of a series that is named twice.

use super::Decimal;

/// What to do with a series that is named more than once. It keeps the place of its first mention.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Repeats {
    /// Keep the first.
    First,
    /// Keep the last.
    Last,
    /// Add them up. Where one of them is missing, so is the sum.
    Add,
}

/// A sum needs more digits than a [`Decimal`] has.
pub(super) struct TooLong;

impl Repeats {
    /// What two values come to, where `None` is a missing one.
    pub(super) fn merge(
        self,
        earlier: Option<Decimal>,
        later: Option<Decimal>,
    ) -> Result<Option<Decimal>, TooLong> {
        match (self, earlier.zip(later)) {
            (Self::First, _) => Ok(earlier),
            (Self::Last, _) => Ok(later),
            (Self::Add, Some((earlier, later))) => {
                earlier.checked_add(later).map(Some).ok_or(TooLong)
            }
            (Self::Add, None) => Ok(None),
        }
    }
}
