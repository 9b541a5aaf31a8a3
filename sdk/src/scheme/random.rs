//! The randomness that privacy rests on.

use blindsum_core::{Field, Vector};
use rand::{
    Rng, RngExt, SeedableRng,
    rngs::{StdRng, SysRng},
};

use crate::{Error, Result};

/// A source of uniform choices. It is private, so that only this crate's tests can replace it.
pub(super) trait Random {
    /// A uniform number below `bound`.
    fn below(&mut self, bound: u128) -> u128;

    /// 32 uniform bytes.
    fn seed(&mut self) -> [u8; 32] {
        std::array::from_fn(|_| self.below(256) as u8)
    }

    /// A uniform vector.
    fn vector(&mut self, field: Field, files: usize) -> Vector {
        one_by_one(self, field, files)
    }
}

/// A uniform vector, from one choice for each coefficient.
fn one_by_one(random: &mut (impl Random + ?Sized), field: Field, files: usize) -> Vector {
    let mut vector = Vector::zero(field, files);
    for file in 0..files {
        let coefficient = random.below(field.order());
        vector.set(file, coefficient).expect("drawn from the field");
    }
    vector
}

/// A cryptographic generator, freshly seeded by the operating system.
pub(super) struct Secure(StdRng);

impl Secure {
    pub fn new() -> Result<Self> {
        match StdRng::try_from_rng(&mut SysRng) {
            Ok(generator) => Ok(Self(generator)),
            Err(error) => Err(Error::NoRandomness { reason: error.to_string() }),
        }
    }
}

impl Random for Secure {
    fn below(&mut self, bound: u128) -> u128 {
        // The `unbiased` feature of `rand` makes this exact.
        self.0.random_range(0..bound)
    }

    fn vector(&mut self, field: Field, files: usize) -> Vector {
        if !matches!(field, Field::GF2 | Field::GF256) {
            return one_by_one(self, field, files);
        }
        // In these two fields, uniform bytes are uniform coefficients.
        let mut packed = vec![0; field.vector_bytes(files)];
        self.0.fill_bytes(&mut packed);
        if field == Field::GF2 && !files.is_multiple_of(8) {
            let bits_in_use = (1 << (files % 8)) - 1;
            packed[files / 8] &= bits_in_use;
        }
        Vector::from_packed(field, files, packed).expect("every byte is in these fields")
    }
}
