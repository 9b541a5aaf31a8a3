//! Weights that name no series of a table: passing over them, and telling the reader afterwards.

use std::{collections::HashSet, fmt};

use zeroize::Zeroizing;

use super::{Error, Names, Weights};

/// What [`Weights::skip_unknown`] leaves out of a function. `Debug` prints none of it.
#[derive(Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct LeftOut {
    /// How many terms name no series. Rows of totals do not count.
    pub terms: usize,
    /// How many terms there are in all.
    pub of: usize,
    /// The share of those left out in the sum of all weights without their signs, from 0 to 1.
    pub share: f64,
}

impl LeftOut {
    /// This takes long for a long function, so it waits until no replica can time it.
    pub(crate) fn new(weights: &Weights, names: &Names) -> Self {
        let mut left_out = Self { terms: 0, of: 0, share: 0.0 };
        let mut lost = 0.0;
        let mut all = 0.0;
        for (term, (_, weight)) in weights.terms().enumerate() {
            let is_unknown = weights.is_unknown(term, names);
            if is_unknown && weights.details[term].is_total {
                continue;
            }
            let size = weight.to_f64().abs();
            left_out.of += 1;
            all += size;
            if is_unknown {
                left_out.terms += 1;
                lost += size;
            }
        }
        if all > 0.0 {
            left_out.share = lost / all;
        }
        left_out
    }
}

impl fmt::Debug for LeftOut {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("LeftOut").finish_non_exhaustive()
    }
}

impl Weights {
    /// The terms that have to be looked up, in order.
    ///
    /// A function that skips unknown names may be far longer than the table. The table's names are
    /// then looked up in the function, so that the table's size still bounds the time.
    pub(super) fn candidates(&self, names: &Names) -> Zeroizing<Vec<usize>> {
        let Some(index) = self.index.as_ref().filter(|_| self.terms.len() > names.len()) else {
            return Zeroizing::new((0..self.terms.len()).collect());
        };
        // With one term more than there are series, one is named twice, and that ends the work.
        let most = names.len() + 1;
        let mut terms = Zeroizing::new(Vec::with_capacity(most));
        terms.extend(names.folded().filter_map(|name| index.get(name)).flatten().take(most));
        terms.sort_unstable();
        terms
    }

    fn is_unknown(&self, term: usize, names: &Names) -> bool {
        !names.has_folded(&self.details[term].folded)
    }
}

/// `error`, with a similar name and all other unknown names if it is of an unknown one. The search
/// is slow, so it waits until no replica can time it.
pub(crate) fn explain(error: Error, functions: &[Weights], names: &Names) -> Error {
    let Error::UnknownSeries { series, .. } = error else { return error };
    let mut seen = HashSet::from([series.as_str()]);
    let mut others = Vec::new();
    for weights in functions {
        for (term, (name, _)) in weights.terms().enumerate() {
            if weights.is_unknown(term, names) && !weights.is_optional(term) && seen.insert(name) {
                others.push(name.to_owned());
            }
        }
    }
    Error::UnknownSeries { suggestion: names.closest(&series), series, others }
}
