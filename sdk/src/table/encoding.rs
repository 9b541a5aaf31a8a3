//! Weights to a vector over `p127`, and the symbols that it yields back to decimals.
//!
//! A weight m / 10^a on a series of integers n / 10^s adds m·n / 10^(a+s) to the sum. With S the
//! largest a + s, the coefficient m·10^(S-a-s) makes the sum a whole number of 10^-S. That is
//! exact as long as it stays within half the field either side of zero.

use std::{
    fmt,
    io::{self, Read},
    ops::Range,
    sync::Arc,
};

use blindsum_core::{Field, Manifest, Series, Vector};
use zeroize::{DefaultIsZeroes, Zeroizing};

use super::{
    Decimal, Error, Missing, Sums, Weights, decimal::POWERS, explain, names::Names, sums::Column,
};

const PRIME: u128 = (1 << 127) - 1;
/// Elements above this stand for negative numbers.
const LARGEST: u128 = PRIME / 2;

/// The bytes of an element of the field.
const SYMBOL_BYTES: usize = 16;
/// The symbols that are read at a time. A copy of a whole result would cost more than decoding it.
const BLOCK_SYMBOLS: usize = 1024;

/// Functions over one version of a table, in the form that a scheme takes.
///
/// A client makes and uses this by itself; it is public for applications with their own
/// transport. It prints nothing of itself, and is zeroed when dropped.
pub struct Encoding {
    manifest: Arc<Manifest>,
    vectors: Vec<Vector>,
    functions: Vec<Function>,
}

struct Function {
    name: Zeroizing<String>,
    /// The decimal places of the sum.
    scale: Zeroizing<i32>,
    terms: Zeroizing<Vec<Term>>,
}

/// A series with a nonzero weight.
#[derive(Clone, Copy, Default)]
struct Term {
    index: usize,
    weight: Decimal,
    /// The decimal places of the weight and the series together.
    scale: i32,
    bound: u64,
}

impl DefaultIsZeroes for Term {}

impl Encoding {
    /// Checks the functions against the manifest. Every mistake in them is found here.
    ///
    /// A replica that has been contacted would notice if no query followed. So where this fails, send
    /// other functions in the same number, as a client does.
    pub fn new(manifest: impl Into<Arc<Manifest>>, functions: &[Weights]) -> Result<Self, Error> {
        let manifest = manifest.into();
        if !manifest.kind().has_series() {
            return Err(Error::NotATable);
        }
        let names = Names::new(manifest.files().map(|file| file.name));
        Self::indexed(manifest, &names, functions)
            .map_err(|error| explain(error, functions, &names))
    }

    /// Encodes weights, given the `names` of a table. It takes a bounded time for each series of each function.
    pub(crate) fn indexed(
        manifest: Arc<Manifest>,
        names: &Names,
        functions: &[Weights],
    ) -> Result<Self, Error> {
        if functions.is_empty() {
            return Err(Error::ZeroFunction { function: "sum".into() });
        }
        let mut encoding =
            Self { manifest: manifest.clone(), vectors: Vec::new(), functions: Vec::new() };
        for weights in functions {
            let function = encoding.resolve(weights, names)?;
            let mut vector = Vector::zero(Field::P127, manifest.file_count());
            for term in function.terms.iter() {
                vector.set(term.index, term.element(*function.scale))?;
            }
            encoding.vectors.push(vector);
            encoding.functions.push(function);
        }
        Ok(encoding)
    }

    /// The vector of each function.
    pub fn vectors(&self) -> &[Vector] {
        &self.vectors
    }

    /// Turns each vector's result, 16 little-endian bytes a row, into decimals.
    ///
    /// No symbol is refused, however large: failing by a bound that depends on the weights would
    /// tell a lying replica about them.
    ///
    /// # Panics
    /// Unless there is one result for each vector, with one symbol for each row.
    pub fn decode(&self, results: &[impl AsRef<[u8]>], missing: Missing) -> Sums {
        assert_eq!(results.len(), self.functions.len(), "one result for each vector");
        let rows = self.manifest.labels().len();
        let bytes = rows * SYMBOL_BYTES;
        let results = results.iter().map(AsRef::as_ref);
        assert!(results.clone().all(|result| result.len() == bytes), "one symbol for each row");
        self.read(results, 0..rows, missing).expect("the lengths were checked")
    }

    /// Decodes results that are read from somewhere, one for each vector, over some `rows`.
    pub(crate) fn read(
        &self,
        results: impl IntoIterator<Item = impl Read>,
        rows: Range<usize>,
        missing: Missing,
    ) -> io::Result<Sums> {
        let mut names = Vec::new();
        let mut columns = Vec::new();
        for (function, result) in self.functions.iter().zip(results) {
            names.push(function.name.to_string());
            columns.push(self.read_column(function, result, rows.clone(), missing)?);
        }
        Ok(Sums::new(self.manifest.clone(), rows.start, names, columns))
    }

    fn read_column(
        &self,
        function: &Function,
        mut result: impl Read,
        rows: Range<usize>,
        missing: Missing,
    ) -> io::Result<Column> {
        let gaps = self.gaps(function, missing);
        let gaps = Series::new(0, 0, &gaps);
        let mut block = Zeroizing::new(vec![[0; SYMBOL_BYTES]; BLOCK_SYMBOLS]);
        let mut integers = Vec::with_capacity(rows.len());
        for first in rows.clone().step_by(BLOCK_SYMBOLS) {
            let symbols = &mut block[..BLOCK_SYMBOLS.min(rows.end - first)];
            result.read_exact(symbols.as_flattened_mut())?;
            for (row, &mut symbol) in (first..).zip(symbols) {
                let integer = signed(u128::from_le_bytes(symbol));
                integers.push(if gaps.is_missing(row) { Column::MISSING } else { integer });
            }
        }
        Ok(Column { scale: *function.scale, integers })
    }

    /// Finds each weight's series, and the decimal places at which the sum is exact.
    fn resolve(&self, weights: &Weights, names: &Names) -> Result<Function, Error> {
        if let Some(series) = weights.heading.as_ref().filter(|cell| names.find(cell).is_ok()) {
            return Err(Error::InvalidWeight { series: series.clone() });
        }
        let name = |index| self.manifest.file(index).name.to_owned();
        let mut named = Zeroizing::new(vec![false; self.manifest.file_count()]);
        let candidates = weights.candidates(names);
        let mut terms = Zeroizing::new(Vec::with_capacity(candidates.len()));
        for &term in candidates.iter() {
            let (ref series, weight) = weights.terms[term];
            let detail = &weights.details[term];
            if weights.is_optional(term) && !names.has_folded(&detail.folded) {
                continue;
            }
            let index = names.find_folded(series, &detail.folded)?;
            if detail.is_blank {
                return Err(Error::InvalidWeight { series: series.clone() });
            }
            if std::mem::replace(&mut named[index], true) {
                return Err(Error::DuplicateSeries { series: name(index) });
            }
            if weight != Decimal::ZERO {
                let Series { scale, bound, .. } = self.series(index);
                terms.push(Term { index, weight, scale: weight.scale() + i32::from(scale), bound });
            }
        }

        // A series of zeros adds nothing, and so asks for no decimal places.
        let Some(finest) = terms.iter().max_by_key(|term| (term.bound > 0, term.scale)) else {
            return Err(Error::ZeroFunction { function: weights.name().into() });
        };
        if !fits(&terms, finest.scale) {
            let digits = digits_that_fit(&terms, finest);
            return Err(Error::Overflow { series: name(finest.index), digits });
        }
        Ok(Function { name: weights.name().to_owned().into(), scale: finest.scale.into(), terms })
    }

    fn series(&self, index: usize) -> Series<'_> {
        self.manifest.file(index).series.expect("every file of a table is a series")
    }

    /// A bit for each row that the function leaves empty.
    fn gaps(&self, function: &Function, missing: Missing) -> Zeroizing<Vec<u8>> {
        let mut gaps = Zeroizing::new(vec![0; self.manifest.labels().len().div_ceil(8)]);
        if missing == Missing::Empty {
            for term in function.terms.iter() {
                for (gap, more) in gaps.iter_mut().zip(self.series(term.index).missing) {
                    *gap |= more;
                }
            }
        }
        gaps
    }
}

impl fmt::Debug for Encoding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Encoding").finish_non_exhaustive()
    }
}

impl Term {
    /// The magnitude of the coefficient for a sum with `scale` decimal places, rounded up if the
    /// weight has more.
    fn magnitude(&self, scale: i32) -> Option<u128> {
        let digits = self.weight.coefficient().unsigned_abs();
        let power =
            POWERS.get(scale.abs_diff(self.scale) as usize).map(|power| power.unsigned_abs());
        if scale >= self.scale {
            digits.checked_mul(power?)
        } else {
            Some(digits.div_ceil(power.unwrap_or(u128::MAX)))
        }
    }

    /// The coefficient, given that the terms fit at this scale.
    fn element(&self, scale: i32) -> u128 {
        // Any coefficient suits a series of zeros, but a scheme needs one that is not zero.
        let magnitude = self.magnitude(scale).filter(|_| self.bound > 0).unwrap_or(1);
        if self.weight < Decimal::ZERO { PRIME - magnitude } else { magnitude }
    }
}

/// Whether every sum that the bounds allow fits the field at this scale.
fn fits(terms: &[Term], scale: i32) -> bool {
    largest_sum(terms, scale).is_some_and(|sum| sum <= LARGEST)
}

/// The largest magnitude that the bounds allow the sum, unless that overflows.
fn largest_sum(terms: &[Term], scale: i32) -> Option<u128> {
    let mut sum: u128 = 0;
    for term in terms.iter().filter(|term| term.bound > 0) {
        let largest = term.magnitude(scale)?.checked_mul(term.bound.into())?;
        sum = sum.checked_add(largest)?;
    }
    Some(sum)
}

/// The most digits to which the finest term's weight could be rounded for the sum to fit.
fn digits_that_fit(terms: &[Term], finest: &Term) -> u32 {
    let digits = finest.weight.digits();
    let dropped = (1..digits).find(|&dropped| fits(terms, finest.scale - dropped as i32));
    dropped.map_or(0, |dropped| digits - dropped)
}

fn signed(symbol: u128) -> i128 {
    // 2^127 is 1 in the field. This leaves at most the prime plus one, and needs no division.
    let folded = (symbol & PRIME) + (symbol >> 127);
    let element = if folded >= PRIME { folded - PRIME } else { folded };
    if element > LARGEST { -((PRIME - element) as i128) } else { element as i128 }
}
