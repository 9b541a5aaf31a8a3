//! The `threshold` scheme: the answers form a Reed-Solomon codeword.
//!
//! Replica n evaluates, at the point n + 1, a polynomial whose first L coefficients are the layers
//! of the result and whose next T are noise. Any L + T answers fix it, and the rest check it.

use blindsum_core::{Field, Kernel, Vector};

use super::{
    Setting, Shape,
    draft::Draft,
    general::multiple,
    linear::{self, Matrix},
    random::Random,
};
use crate::{Error, Result};

/// Answers are checked this many bytes at a time, so that finding a liar wastes little work.
const BLOCK: usize = 16 << 10;

pub(super) fn shape(setting: &Setting) -> Result<Shape, String> {
    let Setting { field, replicas, .. } = *setting;
    if field.order() <= replicas as u128 {
        return Err(format!(
            "it needs a field with more elements than the {replicas} replicas, and {field} has {}; \
             use fewer replicas or a larger field",
            field.order()
        ));
    }
    let layers = layers(setting) as u64;
    Ok(Shape { layers, rows: replicas as u64, terms_in_row: layers })
}

fn layers(setting: &Setting) -> usize {
    setting.replicas + 1 - setting.trust.replicas_needed()
}

/// The first `count` powers of a replica's point.
fn powers(field: Field, replica: usize, count: usize) -> Vec<u128> {
    (0..count as u128).map(|exponent| field.pow(replica as u128 + 1, exponent)).collect()
}

pub(super) fn draft(setting: &Setting, function: &Vector, random: &mut dyn Random) -> Draft {
    let Setting { field, files, replicas, trust } = *setting;
    let layers = layers(setting);
    let noise: Vec<_> = (0..layers * trust.collude).map(|_| random.vector(field, files)).collect();
    let mut draft = Draft::new(replicas);
    for replica in 0..replicas {
        let powers = powers(field, replica, layers + trust.collude);
        let row = noise.chunks(trust.collude).enumerate().map(|(layer, noise)| {
            let mut share = multiple(powers[layer], function);
            powers[layers..].iter().zip(noise).for_each(|(&power, z)| share.add_scaled(power, z));
            (layer as u32, share)
        });
        draft.ask(replica, row.collect());
    }
    draft
}

/// Decodes rows, setting aside each replica that it finds lying.
pub(super) struct Corrector {
    field: Field,
    /// L + T: the number of answers that fix the polynomial.
    degree: usize,
    most_liars: usize,
    /// The replicas that answered and have not been caught. The first `degree` are the basis.
    believed: Vec<usize>,
    pub liars: Vec<usize>,
    /// For each coefficient of the polynomial, its combination of the basis's answers.
    coefficients: Matrix,
    /// For each believed replica past the basis, the combination that it must equal.
    predictions: Matrix,
}

impl Corrector {
    pub fn new(setting: &Setting, answered: Vec<usize>) -> Self {
        let mut corrector = Self {
            field: setting.field,
            degree: layers(setting) + setting.trust.collude,
            most_liars: setting.trust.liars,
            believed: answered,
            liars: Vec::new(),
            coefficients: Matrix::new(),
            predictions: Matrix::new(),
        };
        corrector.choose_basis();
        corrector
    }

    fn choose_basis(&mut self) {
        let (field, degree) = (self.field, self.degree);
        let mut points = self.believed.iter().map(|&replica| powers(field, replica, degree));
        let inverse = linear::invert(field, points.by_ref().take(degree).collect())
            .expect("a Vandermonde matrix of distinct points has an inverse");
        let predict = |powers: Vec<u128>| {
            let column = |i| powers.iter().zip(&inverse).map(move |(&power, row)| (power, row[i]));
            (0..degree).map(|i| linear::dot(field, column(i))).collect()
        };
        self.predictions = points.map(predict).collect();
        self.coefficients = inverse;
    }

    /// Fills `result`, layer after layer, from `rows`: each replica's answer to one function.
    pub fn decode(&mut self, rows: &[&[u8]], row_bytes: usize, result: &mut [u8]) -> Result<()> {
        for start in (0..row_bytes).step_by(BLOCK) {
            let span = start..row_bytes.min(start + BLOCK);
            let blocks = loop {
                let blocks: Vec<_> =
                    self.believed.iter().map(|&n| &rows[n][span.clone()]).collect();
                match self.first_disagreement(&blocks) {
                    Some(byte) => self.expel_liars(&blocks, byte)?,
                    None => break blocks,
                }
            };
            for (layer, coefficients) in result.chunks_mut(row_bytes).zip(&self.coefficients) {
                self.combine(coefficients, &blocks, &mut layer[span.clone()]);
            }
        }
        Ok(())
    }

    fn combine(&self, coefficients: &[u128], blocks: &[&[u8]], sum: &mut [u8]) {
        let terms: Vec<_> = coefficients.iter().copied().zip(blocks.iter().copied()).collect();
        Kernel::best().combine(self.field, &terms, sum);
    }

    fn first_disagreement(&self, blocks: &[&[u8]]) -> Option<usize> {
        self.predictions.iter().zip(&blocks[self.degree..]).find_map(|(prediction, &actual)| {
            let mut expected = vec![0; actual.len()];
            self.combine(prediction, blocks, &mut expected);
            (expected != actual).then(|| expected.iter().zip(actual).position(|(a, b)| a != b))?
        })
    }

    /// Berlekamp and Welch's method on the symbols around `byte`: find a monic E of degree `errors`
    /// and a Q with Q(x) = y E(x) at every point. Then Q / E is the polynomial.
    fn expel_liars(&mut self, blocks: &[&[u8]], byte: usize) -> Result<()> {
        let (field, width) = (self.field, self.field.answer_bytes());
        let symbol = |block: &[u8]| {
            let bytes = &block[byte - byte % width..][..width];
            bytes.iter().rev().fold(0, |symbol, &byte| symbol << 8 | u128::from(byte))
        };
        // With the fewest errors that fit, the roots of E are exactly the wrong points.
        let locator = (1..=self.most_liars - self.liars.len()).find_map(|errors| {
            let equations = self.believed.iter().zip(blocks).map(|(&replica, block)| {
                let (powers, y) = (powers(field, replica, self.degree + errors), symbol(block));
                let of_e = powers[..errors].iter().map(|&x| field.neg(field.mul(y, x)));
                of_e.chain(powers.iter().copied()).chain([field.mul(y, powers[errors])]).collect()
            });
            Some([&linear::solve(field, equations.collect())?[..errors], &[1]].concat())
        });
        let locator = locator.ok_or(Error::TooManyLiars { allowed: self.most_liars })?;
        let is_root = |replica: &mut usize| {
            let powers = powers(field, *replica, locator.len());
            linear::dot(field, locator.iter().copied().zip(powers)) == 0
        };
        let caught: Vec<_> = self.believed.extract_if(.., is_root).collect();
        if caught.len() != locator.len() - 1 {
            return Err(Error::TooManyLiars { allowed: self.most_liars });
        }
        self.liars.extend(caught);
        self.choose_basis();
        Ok(())
    }
}
