//! A reader's secret: which series to sum, and with what weights.

use std::{
    collections::{HashMap, HashSet},
    fmt,
};

use zeroize::Zeroize;

use super::{Decimal, Error, Repeats};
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
    /// What else is known of each term.
    pub(super) details: Vec<Detail>,
    /// The terms under each folded name, if those that name no series are to be left out.
    pub(super) index: Option<HashMap<String, Vec<usize>>>,
    /// The cell of a weights file that was taken for the start of its header. If the table has a
    /// series of this name, that line was no header but a mistyped weight.
    pub(super) heading: Option<String>,
}

#[derive(Clone)]
pub(super) struct Detail {
    /// The name, folded here so that it need not be once a replica is waiting.
    pub folded: String,
    /// Whether a file gave it no weight, which is a mistake if it names a series.
    pub is_blank: bool,
    /// Whether it sums up the other terms, and so counts only if it names a series.
    pub is_total: bool,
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

    /// Makes one term of those whose names are spelt alike, which are otherwise an error.
    pub fn merge_repeats(self, repeats: Repeats) -> Result<Self, Error> {
        let mut merged = Self::empty().named(&self.name);
        merged.heading.clone_from(&self.heading);
        let mut places = HashMap::new();
        for (term, (series, weight)) in self.terms().enumerate() {
            let place = *places.entry(series).or_insert(merged.terms.len());
            if place == merged.terms.len() {
                merged.push(series.into(), weight);
                merged.details[place] = self.details[term].clone();
                continue;
            }
            let outcome = repeats.merge(merged.weight(place), self.weight(term));
            let weight = outcome.map_err(|_| Error::InvalidWeight { series: series.into() })?;
            merged.terms[place].1 = weight.unwrap_or_default();
            merged.details[place].is_blank = weight.is_none();
        }
        Ok(if self.index.is_some() { merged.skip_unknown() } else { merged })
    }

    /// Leaves out the terms that turn out to name no series, which are otherwise an error.
    ///
    /// Replicas cannot tell. [`RemoteTable::left_out`](crate::RemoteTable::left_out) says how much
    /// that is.
    #[must_use]
    pub fn skip_unknown(mut self) -> Self {
        if self.index.is_none() {
            let mut index = HashMap::<_, Vec<_>>::with_capacity(self.details.len());
            for (term, detail) in self.details.iter().enumerate() {
                match index.get_mut(&detail.folded) {
                    Some(terms) => terms.push(term),
                    None => drop(index.insert(detail.folded.clone(), vec![term])),
                }
            }
            self.index = Some(index);
        }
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
        let mut required = self.terms().enumerate().filter(|&(term, _)| !self.is_optional(term));
        if let Some((_, (series, _))) = required.find(|&(_, (series, _))| !seen.insert(series)) {
            return Err(Error::DuplicateSeries { series: series.into() });
        }
        if self.terms().all(|(_, weight)| weight == Decimal::ZERO) {
            return Err(Error::ZeroFunction { function: self.name.clone() });
        }
        Ok(())
    }

    /// Whether the term is left out if it names no series.
    pub(super) fn is_optional(&self, term: usize) -> bool {
        self.index.is_some() || self.details[term].is_total
    }

    fn weight(&self, term: usize) -> Option<Decimal> {
        (!self.details[term].is_blank).then_some(self.terms[term].1)
    }

    pub(super) fn empty() -> Self {
        Self {
            name: "sum".into(),
            terms: Vec::new(),
            details: Vec::new(),
            index: None,
            heading: None,
        }
    }

    pub(super) fn push(&mut self, series: String, weight: Decimal) {
        // A vector left to grow by itself would free its old weights without zeroing them.
        if self.terms.len() == self.terms.capacity() {
            let mut larger = Vec::with_capacity(2 * self.terms.len() + 8);
            larger.append(&mut self.terms);
            self.terms.spare_capacity_mut().zeroize();
            self.terms = larger;
        }
        self.details.push(Detail { folded: fold(&series), is_blank: false, is_total: false });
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
        for (mut folded, mut terms) in self.index.take().into_iter().flatten() {
            folded.zeroize();
            terms.zeroize();
        }
        for (mut series, _) in self.terms.drain(..) {
            series.zeroize();
        }
        self.terms.spare_capacity_mut().zeroize();
    }
}

impl Drop for Detail {
    fn drop(&mut self) {
        self.folded.zeroize();
    }
}
