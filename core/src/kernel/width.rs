//! How much memory a file's symbols take in a slab. It follows from the manifest, which is public.

use crate::File;

/// The size of a piece in memory, beside its size in the store.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Width {
    /// The bytes as they are stored.
    Full,
    /// A series, with each of its 64-bit values cut to 32 bits.
    Half,
}

impl Width {
    /// The least that holds `file`.
    pub fn of(file: &File) -> Self {
        match file.series {
            Some(series) if i32::try_from(series.bound).is_ok() => Self::Half,
            _ => Self::Full,
        }
    }

    /// The stored bytes that one byte of memory stands for.
    pub const fn ratio(self) -> usize {
        match self {
            Self::Full => 1,
            Self::Half => 2,
        }
    }

    /// Fills `place` from the `stored` bytes, and returns whether every value fitted.
    ///
    /// # Panics
    /// If their lengths are not in this width's ratio.
    #[must_use]
    pub fn fill(self, place: &mut [u8], stored: &[u8]) -> bool {
        assert_eq!(place.len() * self.ratio(), stored.len(), "the place has another length");
        if self == Self::Full {
            place.copy_from_slice(stored);
            return true;
        }
        let (halves, _) = place.as_chunks_mut();
        let (values, _) = stored.as_chunks();
        let mut lost_bits = 0;
        for (half, value) in halves.iter_mut().zip(values) {
            let value = i64::from_le_bytes(*value);
            *half = (value as i32).to_le_bytes();
            lost_bits |= value ^ i64::from(value as i32);
        }
        lost_bits == 0
    }
}
