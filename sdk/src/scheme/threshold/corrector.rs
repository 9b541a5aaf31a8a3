//! Decodes the `threshold` scheme's answers, and sets aside each replica that it finds lying.
//!
//! Locating errors is slow, so it is done for one symbol, and only when answers disagree. All other
//! work is linear combinations of whole blocks, which the scan kernels compute.
//!
//! ```text
//! basis = the first L + T replicas that are still believed
//! for each block of the answers:
//!     while another believed replica's block is not what the basis predicts:
//!         locate the liars at a symbol that differs, stop believing them, choose a new basis
//!     interpolate this block of each layer from the basis
//! ```

use std::ops::Range;

use blindsum_core::{Field, Kernel};

use super::{
    layers,
    locate::{self, Claim},
    powers,
};
use crate::{
    Error, Result,
    scheme::{
        Setting,
        linear::{self, Matrix},
    },
};

/// Answers are checked this many bytes at a time, so that finding a liar wastes little work.
const BLOCK: usize = 16 << 10;

/// Decodes the functions of one window. A liar that one of them shows stays caught for the rest.
pub(in crate::scheme) struct Corrector {
    field: Field,
    /// L + T: the number of the polynomial's coefficients, and of the answers that fix it.
    dimension: usize,
    most_liars: usize,
    /// The replicas that answered and have not been caught. The first `dimension` are the basis.
    believed: Vec<usize>,
    liars: Vec<usize>,
    /// For each coefficient of the polynomial, its combination of the basis's answers.
    interpolation: Matrix,
    /// For each believed replica past the basis, the combination that it must equal.
    predictions: Matrix,
}

impl Corrector {
    /// Starts by believing every replica that `answered`.
    pub fn new(setting: &Setting, answered: Vec<usize>) -> Self {
        let mut corrector = Self {
            field: setting.field,
            dimension: layers(setting) + setting.trust.collude,
            most_liars: setting.trust.liars,
            believed: answered,
            liars: Vec::new(),
            interpolation: Matrix::new(),
            predictions: Matrix::new(),
        };
        corrector.choose_basis();
        corrector
    }

    /// Fills `result`, layer after layer, from `rows`: each replica's answer to one function.
    pub fn decode(&mut self, rows: &[&[u8]], row_bytes: usize, result: &mut [u8]) -> Result<()> {
        for start in (0..row_bytes).step_by(BLOCK) {
            let span = start..row_bytes.min(start + BLOCK);
            let mut blocks = self.believed_blocks(rows, &span);
            while let Some(byte) = self.first_disagreement(&blocks) {
                self.expel_liars(&blocks, byte)?;
                blocks = self.believed_blocks(rows, &span);
            }
            for (layer, weights) in result.chunks_mut(row_bytes).zip(&self.interpolation) {
                self.combine(weights, &blocks, &mut layer[span.clone()]);
            }
        }
        Ok(())
    }

    /// The replicas that were caught.
    pub fn into_liars(self) -> Vec<usize> {
        self.liars
    }

    fn choose_basis(&mut self) {
        let Self { field, dimension, .. } = *self;
        let (basis, others) = self.believed.split_at(dimension);
        let vandermonde = basis.iter().map(|&replica| powers(field, replica, dimension)).collect();
        self.interpolation = linear::invert(field, vandermonde)
            .expect("a Vandermonde matrix of distinct points has an inverse");

        self.predictions.clear();
        for &replica in others {
            let powers = powers(field, replica, dimension);
            self.predictions.push(linear::times(field, &powers, &self.interpolation));
        }
    }

    /// The bytes in `span` of each believed replica's row.
    fn believed_blocks<'a>(&self, rows: &[&'a [u8]], span: &Range<usize>) -> Vec<&'a [u8]> {
        self.believed.iter().map(|&replica| &rows[replica][span.clone()]).collect()
    }

    /// Adds the basis's blocks, each times its weight, to `sum`.
    fn combine(&self, weights: &[u128], blocks: &[&[u8]], sum: &mut [u8]) {
        let terms: Vec<_> = weights.iter().copied().zip(blocks.iter().copied()).collect();
        Kernel::best().combine(self.field, &terms, sum);
    }

    /// The place of a byte at which some block past the basis is not what the basis predicts.
    fn first_disagreement(&self, blocks: &[&[u8]]) -> Option<usize> {
        let past_basis = &blocks[self.dimension..];
        for (weights, &actual) in self.predictions.iter().zip(past_basis) {
            let mut expected = vec![0; actual.len()];
            self.combine(weights, blocks, &mut expected);
            if expected != actual {
                return expected.iter().zip(actual).position(|(a, b)| a != b);
            }
        }
        None
    }

    /// Stops believing the replicas whose symbols at `byte` are wrong.
    fn expel_liars(&mut self, blocks: &[&[u8]], byte: usize) -> Result<()> {
        let mut claims = Vec::new();
        for (&replica, block) in self.believed.iter().zip(blocks) {
            claims.push(Claim { replica, symbol: symbol_at(self.field, block, byte) });
        }
        let most_errors = self.most_liars - self.liars.len();
        let caught = locate::wrong_replicas(self.field, &claims, self.dimension, most_errors)
            .ok_or(Error::TooManyLiars { allowed: self.most_liars })?;

        self.believed.retain(|replica| !caught.contains(replica));
        self.liars.extend(caught);
        self.choose_basis();
        Ok(())
    }
}

/// The symbol of `block` that `byte` is part of.
fn symbol_at(field: Field, block: &[u8], byte: usize) -> u128 {
    let width = field.answer_bytes();
    let start = byte - byte % width;
    let mut bytes = [0; size_of::<u128>()];
    bytes[..width].copy_from_slice(&block[start..][..width]);
    u128::from_le_bytes(bytes)
}
