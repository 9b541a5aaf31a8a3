//! Verifies a result in `p127` with no replica to spare: ask for a·v as well as for v.
//!
//! The two are masked independently, so a replica learns nothing of a. Errors e and e' in the two
//! results pass only if e' = a·e, which it can hit by chance alone: once in 2^127 - 2 tries.

use blindsum_core::{Field, Kernel, Vector, internal::secret::any_bits};
use zeroize::Zeroizing;

use super::{
    random::{Random, Secure},
    vectors::scaled,
};
use crate::Result;

const FIELD: Field = Field::P127;

/// The secret factor a, uniform and nonzero. Use it for one retrieval.
pub(crate) struct Multiple(Zeroizing<u128>);

impl Multiple {
    pub fn draw() -> Result<Self> {
        let mut random = Secure::new()?;
        let factor = 1 + random.below(FIELD.order() - 1);
        Ok(Self(Zeroizing::new(factor)))
    }

    /// a times `function`.
    pub fn of(&self, function: &Vector) -> Vector {
        scaled(*self.0, function)
    }

    /// Whether `multiple` is a times `result`. It reads every symbol, whatever it finds.
    pub fn relates(&self, result: &[u8], multiple: &[u8]) -> bool {
        let mut difference = Zeroizing::new(multiple.to_vec());
        let minus_factor = FIELD.neg(*self.0);
        Kernel::best().combine(FIELD, &[(minus_factor, result)], &mut difference);
        any_bits(&difference) == 0
    }
}
