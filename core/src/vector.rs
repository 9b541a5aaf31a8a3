//! Vectors of coefficients, one for each file, packed as they travel.

use std::fmt;

use zeroize::Zeroizing;

use crate::{
    Field, FormatError, Kernel,
    internal::{Shard, secret::any_bits},
};

/// One coefficient for each file of a dataset. It prints nothing, and is zeroed on drop.
#[derive(Clone, PartialEq, Eq)]
pub struct Vector {
    field: Field,
    len: usize,
    packed: Zeroizing<Vec<u8>>,
}

impl Vector {
    /// The vector of `len` zeros.
    pub fn zero(field: Field, len: usize) -> Self {
        Self { field, len, packed: vec![0; field.vector_bytes(len)].into() }
    }

    /// The vector with these coefficients.
    pub fn from_elements(field: Field, elements: &[u128]) -> Result<Self, FormatError> {
        let mut vector = Self::zero(field, elements.len());
        for (file, &element) in elements.iter().enumerate() {
            vector.set(file, element)?;
        }
        Ok(vector)
    }

    /// The vector of `len` coefficients whose packed form is `packed`: bits in `gf2`, lowest first,
    /// 16 little-endian bytes in `p127`, and otherwise bytes.
    pub fn from_packed(field: Field, len: usize, packed: Vec<u8>) -> Result<Self, FormatError> {
        let packed = Zeroizing::new(packed);
        check_packed(field, len, &packed)?;
        Ok(Self { field, len, packed })
    }

    /// The field of the coefficients.
    pub fn field(&self) -> Field {
        self.field
    }

    /// The number of coefficients.
    pub fn files(&self) -> usize {
        self.len
    }

    /// The packed form.
    pub fn as_packed(&self) -> &[u8] {
        &self.packed
    }

    /// The coefficients in order.
    pub fn elements(&self) -> impl Iterator<Item = u128> {
        (0..self.len).map(|file| element(self.field, &self.packed, file))
    }

    /// Sets the coefficient of `file`.
    ///
    /// # Panics
    /// If the vector has no such file.
    pub fn set(&mut self, file: usize, element: u128) -> Result<(), FormatError> {
        assert!(file < self.len, "the vector has no such file");
        if element >= self.field.order() {
            return Err(FormatError::Coefficient { field: self.field });
        }
        match self.field {
            Field::GF2 => {
                let byte = &mut self.packed[file / 8];
                let bit = file % 8;
                *byte &= !(1 << bit);
                *byte |= (element as u8) << bit;
            }
            Field::P127 => {
                let (coefficients, _) = self.packed.as_chunks_mut();
                coefficients[file] = element.to_le_bytes();
            }
            _ => self.packed[file] = element as u8,
        }
        Ok(())
    }

    /// The coefficients of one shard.
    #[doc(hidden)]
    pub fn part(&self, shard: Shard) -> Self {
        let mut part = Self::zero(self.field, shard.files);
        if self.field == Field::GF2 && shard.files < 8 {
            for (place, file) in shard.range().enumerate() {
                part.packed[0] |= (element(self.field, &self.packed, file) as u8) << place;
            }
            return part;
        }
        // A shard is aligned, so one of eight files or more starts and ends with a byte.
        let start = self.field.vector_bytes(shard.first);
        let end = start + part.packed.len();
        part.packed.copy_from_slice(&self.packed[start..end]);
        part
    }

    /// Whether every coefficient is zero. It reads them all, whatever they are.
    pub fn is_zero(&self) -> bool {
        any_bits(&self.packed) == 0
    }

    /// Adds `scale` times `other`.
    ///
    /// # Panics
    /// If the vectors differ in field or length.
    pub fn add_scaled(&mut self, scale: u128, other: &Self) {
        let same_shape = self.field == other.field && self.len == other.len;
        assert!(same_shape, "the vectors differ in shape");
        Kernel::best().combine(self.field, &[(scale, &other.packed)], &mut self.packed);
    }
}

impl fmt::Debug for Vector {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Vector({} secret coefficients in {})", self.len, self.field)
    }
}

/// The coefficient of `file` in a packed vector.
#[inline(always)]
pub(crate) fn element(field: Field, packed: &[u8], file: usize) -> u128 {
    match field {
        Field::GF2 => {
            let byte = packed[file / 8];
            u128::from((byte >> (file % 8)) & 1)
        }
        Field::P127 => {
            let (coefficients, _) = packed.as_chunks();
            u128::from_le_bytes(coefficients[file])
        }
        _ => packed[file].into(),
    }
}

/// Checks that `packed` is the one packed form of some `len` coefficients.
pub(crate) fn check_packed(field: Field, len: usize, packed: &[u8]) -> Result<(), FormatError> {
    let has_spare_bits = field == Field::GF2 && !len.is_multiple_of(8);
    if packed.len() != field.vector_bytes(len) {
        Err(FormatError::Length { files: len })
    } else if has_spare_bits && packed[len / 8] >> (len % 8) != 0 {
        Err(FormatError::Invalid("a gf2 vector has bits past its last file; leave them zero"))
    } else if !field.holds(packed) {
        Err(FormatError::Coefficient { field })
    } else {
        Ok(())
    }
}
