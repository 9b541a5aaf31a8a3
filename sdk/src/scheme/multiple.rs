//! Verifies a result in `p127` with no replica to spare: ask for a·v as well as for v.
//!
//! The two are masked independently, so a replica learns nothing of a. Errors e and e' in the two
//! results pass only if e' = a·e, which it can hit by chance alone: once in 2^127 - 2 tries.

use blindsum_core::{Field, Kernel, Vector};
use zeroize::Zeroizing;

use super::random::{Random, Secure};
use crate::Result;

const FIELD: Field = Field::P127;

/// The secret factor a, uniform and nonzero. Use it for one retrieval.
pub(crate) struct Multiple(Zeroizing<u128>);

impl Multiple {
    pub fn draw() -> Result<Self> {
        Ok(Self((1 + Secure::new()?.below(FIELD.order() - 1)).into()))
    }

    pub fn of(&self, function: &Vector) -> Vector {
        let mut multiple = Vector::zero(FIELD, function.files());
        multiple.add_scaled(*self.0, function);
        multiple
    }

    /// Whether `multiple` is a times `result`. It reads every symbol, whatever it finds.
    pub fn relates(&self, result: &[u8], multiple: &[u8]) -> bool {
        let mut difference = Zeroizing::new(multiple.to_vec());
        Kernel::best().combine(FIELD, &[(FIELD.neg(*self.0), result)], &mut difference);
        difference.iter().fold(0, |any, byte| any | byte) == 0
    }
}
