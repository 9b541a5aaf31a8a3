//! A reader's secret: which series to sum, and with what weights.

use std::{collections::HashSet, fmt};

use zeroize::Zeroize;

use super::{Decimal, Error};
use crate::text::fold;

/// One function to compute over a table: a weight for each of some series.
///
/// It prints nothing of itself, and is zeroed when dropped.
///
/// ```
/// use blindsum_sdk::table::Weights;
///
/// let spread = Weights::new([("AAPL", "1"), ("MSFT", "-0.5")])?.named("spread");
/// assert_eq!(format!("{spread:?}"), "Weights { .. }");
/// # Ok::<(), blindsum_sdk::table::Error>(())
/// ```
#[derive(Clone)]
pub struct Weights {
    name: String,
    pub(super) terms: Vec<(String, Decimal)>,
    /// The name of each term, folded here so that it need not be once a replica is waiting.
    pub(super) folded: Vec<String>,
    /// The cell of a weights file that was taken for the start of its header. If the table has a
    /// series of this name, that line was no header but a mistyped weight.
    pub(super) heading: Option<String>,
}

impl Weights {
    /// A function named `sum`. A weight is text, an integer, a float or a [`Decimal`].
    pub fn new<S, W>(terms: impl IntoIterator<Item = (S, W)>) -> Result<Self, Error>
    where
        S: Into<String>,
        W: TryInto<Decimal>,
    {
        let mut weights = Self::empty();
        for (series, weight) in terms {
            let series = series.into();
            match weight.try_into() {
                Ok(weight) => weights.push(series, weight),
                Err(_) => return Err(Error::InvalidWeight { series }),
            }
        }
        Ok(weights)
    }

    /// Renames the function. The name heads its column of the results, and is never sent.
    #[must_use]
    pub fn named(mut self, name: impl Into<String>) -> Self {
        self.name.zeroize();
        self.name = name.into();
        self
    }

    /// The function's name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Each series, as it was spelt, with its weight.
    pub fn terms(&self) -> impl ExactSizeIterator<Item = (&str, Decimal)> {
        self.terms.iter().map(|(series, weight)| (series.as_str(), *weight))
    }

    /// Finds the mistakes that show without a table: no weight but zero, or a name given twice.
    #[doc(hidden)]
    pub fn check(&self) -> Result<(), Error> {
        let mut seen = HashSet::new();
        if let Some((series, _)) = self.terms().find(|&(series, _)| !seen.insert(series)) {
            return Err(Error::DuplicateSeries { series: series.into() });
        }
        if self.terms().all(|(_, weight)| weight == Decimal::ZERO) {
            return Err(Error::ZeroFunction { function: self.name.clone() });
        }
        Ok(())
    }

    pub(super) fn empty() -> Self {
        Self { name: "sum".into(), terms: Vec::new(), folded: Vec::new(), heading: None }
    }

    pub(super) fn push(&mut self, series: String, weight: Decimal) {
        // A vector left to grow by itself would free its old weights without zeroing them.
        if self.terms.len() == self.terms.capacity() {
            let mut larger = Vec::with_capacity(2 * self.terms.len() + 8);
            larger.append(&mut self.terms);
            self.terms.spare_capacity_mut().zeroize();
            self.terms = larger;
        }
        self.folded.push(fold(&series));
        self.terms.push((series, weight));
    }
}

impl fmt::Debug for Weights {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Weights").finish_non_exhaustive()
    }
}

impl Drop for Weights {
    fn drop(&mut self) {
        self.name.zeroize();
        self.heading.zeroize();
        self.folded.zeroize();
        for (mut series, _) in self.terms.drain(..) {
            series.zeroize();
        }
        self.terms.spare_capacity_mut().zeroize();
    }
}
