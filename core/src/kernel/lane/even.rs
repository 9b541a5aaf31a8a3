//! Fields of even order, where addition is XOR and nothing needs reducing.
//!
//! A block is two registers. Multiplying by a coefficient is a mask in `gf2`, and otherwise a map of
//! bytes that respects XOR, which each instruction set applies in its own way.

use super::{Lane, MAX_BLOCK, Simd};
use crate::field::small::Tables;

/// GF(2^m).
#[derive(Clone, Copy)]
pub struct Even<S, M> {
    pub simd: S,
    pub multiplier: M,
}

/// Multiplies every byte of a register by a coefficient.
pub trait Multiply<S: Simd>: Copy {
    type Factor: Copy;
    /// The registers that one register of a file takes once it is ready to be multiplied.
    const REGISTERS: usize;
    fn factor(self, coefficient: u8) -> Self::Factor;
    fn mul(simd: S, factor: &Self::Factor, bytes: S::Register) -> S::Register;
}

/// In `gf2`, a file is masked and never skipped.
#[derive(Clone, Copy)]
pub struct Mask;

impl<S: Simd> Multiply<S> for Mask {
    type Factor = u64;
    const REGISTERS: usize = 1;

    #[inline(always)]
    fn factor(self, coefficient: u8) -> u64 {
        // All ones for 1, and all zeros for 0.
        u64::from(coefficient).wrapping_neg()
    }

    #[inline(always)]
    fn mul(simd: S, mask: &u64, bytes: S::Register) -> S::Register {
        simd.and(bytes, simd.splat(*mask))
    }
}

impl<S: Simd> Multiply<S> for &Tables {
    type Factor = S::Map;
    const REGISTERS: usize = S::APPLY_REGISTERS;

    #[inline(always)]
    fn factor(self, coefficient: u8) -> S::Map {
        S::map(&self.maps[usize::from(coefficient)])
    }

    #[inline(always)]
    fn mul(simd: S, map: &S::Map, bytes: S::Register) -> S::Register {
        simd.apply(map, bytes)
    }
}

impl<S: Simd, M: Multiply<S>> Lane for Even<S, M> {
    type Simd = S;
    type Factor = M::Factor;
    type Sum = [S::Register; 2];
    const BLOCK: usize = 2 * S::BYTES;
    const CAPACITY: usize = usize::MAX;

    #[inline(always)]
    fn simd(self) -> S {
        self.simd
    }

    #[inline(always)]
    fn zero(self) -> Self::Sum {
        [self.simd.splat(0); 2]
    }

    #[inline(always)]
    fn factor(self, coefficient: u128) -> M::Factor {
        self.multiplier.factor(coefficient as u8)
    }

    #[inline(always)]
    fn step<const N: usize>(
        self,
        blocks: &[&[u8]; N],
        factors: &[[M::Factor; N]],
        sums: &mut [Self::Sum],
    ) {
        let simd = self.simd;
        // Some files stay in half of the registers while every term takes its turn.
        let registers_per_file = 2 * M::REGISTERS;
        let held = N.min(S::REGISTERS / 2 / registers_per_file);
        assert!(N.is_multiple_of(held));
        for start in (0..N / held).map(|group| group * held) {
            let mut files = [self.zero(); N];
            for (file, block) in files.iter_mut().zip(&blocks[start..start + held]) {
                *file = [simd.load(block), simd.load(&block[S::BYTES..])];
            }
            for (sum, factors) in sums.iter_mut().zip(factors) {
                let [mut first, mut second] = *sum;
                for (file, factor) in files.iter().zip(&factors[start..start + held]) {
                    first = simd.xor(first, M::mul(simd, factor, file[0]));
                    second = simd.xor(second, M::mul(simd, factor, file[1]));
                }
                *sum = [first, second];
            }
        }
    }

    #[inline(always)]
    fn flush(self, sum: &Self::Sum, answer: &mut [u8]) {
        let simd = self.simd;
        if answer.len() == Self::BLOCK {
            for (register, part) in sum.iter().zip(answer.chunks_exact_mut(S::BYTES)) {
                let total = simd.xor(simd.load(part), *register);
                simd.store(total, part);
            }
        } else {
            let mut bytes = [0; MAX_BLOCK];
            simd.store(sum[0], &mut bytes);
            simd.store(sum[1], &mut bytes[S::BYTES..]);
            for (symbol, byte) in answer.iter_mut().zip(bytes) {
                *symbol ^= byte;
            }
        }
    }
}
