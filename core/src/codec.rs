//! Strict reading of the binary formats, and the errors of everything that this crate parses.

use crate::{Digest, Field};

/// Why some bytes or text were refused.
///
/// No message quotes a coefficient or a layer index, so all of them are safe to log.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum FormatError {
    /// The input ends before the value that it announces.
    #[error("the {0} ends early; send all of it")]
    Truncated(&'static str),
    /// The input goes on after its last value.
    #[error("the {0} has bytes after its end; check its counts and lengths")]
    TrailingBytes(&'static str),
    /// The input does not start as this release's format does.
    #[error("this is not a {0} in a format that this release reads; check the input, or upgrade")]
    UnknownFormat(&'static str),
    /// The input is not of the expected form at all.
    #[error("{0}")]
    Malformed(&'static str),
    /// A vector does not have one coefficient for each file.
    #[error("a vector has the wrong length; give {files} coefficients, one for each file")]
    #[non_exhaustive]
    Length {
        /// The number of files.
        files: usize,
    },
    /// A value breaks a rule of its format.
    #[error("{0}")]
    Invalid(&'static str),
    /// A name of a dataset, file or series is not allowed.
    #[error("the name {name:?} {reason}")]
    #[non_exhaustive]
    Name {
        /// The name, shortened if it is very long.
        name: String,
        /// The rule that it breaks.
        reason: &'static str,
    },
    /// A coefficient is not an element of the field.
    #[error("a coefficient is outside {field}; use 0 to {}", field.order() - 1)]
    #[non_exhaustive]
    Coefficient {
        /// The field of the query.
        field: Field,
    },
    /// A file holds a byte that is not a symbol of the dataset's field.
    #[error(
        "{name:?} has a byte outside {field} at offset {offset}; keep every byte below {}, or \
         publish without a field",
        field.order()
    )]
    #[non_exhaustive]
    Symbol {
        /// The file.
        name: String,
        /// Where the byte is.
        offset: u64,
        /// The field of the dataset.
        field: Field,
    },
    /// A file is not what its manifest says.
    #[error("{name:?} does not match the {what} in its manifest; publish it again")]
    #[non_exhaustive]
    Mismatch {
        /// The file.
        name: String,
        /// The claim that fails.
        what: &'static str,
    },
    /// A count or a size is past a limit.
    #[error("{what} is past the limit of {limit}; {remedy}")]
    #[non_exhaustive]
    Limit {
        /// What was counted.
        what: &'static str,
        /// The most that is allowed.
        limit: u64,
        /// How to get under it.
        remedy: &'static str,
    },
}

/// Refuses a `count` of `what` that is above `limit`.
pub(crate) fn at_most(
    count: u64,
    limit: u64,
    what: &'static str,
    remedy: &'static str,
) -> Result<(), FormatError> {
    if count > limit { Err(FormatError::Limit { what, limit, remedy }) } else { Ok(()) }
}

/// A cursor over little-endian values.
#[derive(Clone)]
pub(crate) struct Reader<'a> {
    rest: &'a [u8],
    format: &'static str,
}

impl<'a> Reader<'a> {
    pub fn new(bytes: &'a [u8], format: &'static str) -> Self {
        Self { rest: bytes, format }
    }

    pub fn remaining(&self) -> usize {
        self.rest.len()
    }

    pub fn bytes(&mut self, len: usize) -> Result<&'a [u8], FormatError> {
        self.rest.split_off(..len).ok_or(FormatError::Truncated(self.format))
    }

    pub fn array<const N: usize>(&mut self) -> Result<[u8; N], FormatError> {
        let (head, rest) =
            self.rest.split_first_chunk().ok_or(FormatError::Truncated(self.format))?;
        self.rest = rest;
        Ok(*head)
    }

    pub fn magic(&mut self, magic: [u8; 4]) -> Result<(), FormatError> {
        if self.array()? == magic { Ok(()) } else { Err(FormatError::UnknownFormat(self.format)) }
    }

    pub fn u8(&mut self) -> Result<u8, FormatError> {
        self.array().map(u8::from_le_bytes)
    }

    pub fn u16(&mut self) -> Result<u16, FormatError> {
        self.array().map(u16::from_le_bytes)
    }

    pub fn u32(&mut self) -> Result<u32, FormatError> {
        self.array().map(u32::from_le_bytes)
    }

    pub fn u64(&mut self) -> Result<u64, FormatError> {
        self.array().map(u64::from_le_bytes)
    }

    /// A number of up to 28 bits, in groups of 7 from the lowest. The top bit of each byte says that
    /// another follows. Only the shortest form is accepted.
    pub fn varint(&mut self) -> Result<u32, FormatError> {
        let mut number = 0;
        for shift in [0, 7, 14, 21] {
            let byte = self.u8()?;
            number |= u32::from(byte & 0x7f) << shift;
            if byte == 0 && shift > 0 {
                break;
            }
            if byte < 0x80 {
                return Ok(number);
            }
        }
        Err(FormatError::Invalid("a size is too large, or not in its shortest form"))
    }

    pub fn digest(&mut self) -> Result<Digest, FormatError> {
        self.array().map(Digest::from_bytes)
    }

    /// UTF-8 after its length in 16 bits.
    pub fn text(&mut self) -> Result<&'a str, FormatError> {
        let len = self.u16()?;
        str::from_utf8(self.bytes(len.into())?)
            .map_err(|_| FormatError::Invalid("a name or label is not UTF-8; encode it as UTF-8"))
    }

    /// Passes over what [`Self::text`] would accept. For short ASCII it is several times as fast.
    pub fn skip_text(&mut self) -> Result<(), FormatError> {
        let start = self.rest;
        let len = self.u16()?;
        if !self.bytes(len.into())?.is_ascii() {
            self.rest = start;
            self.text()?;
        }
        Ok(())
    }

    pub fn finish(self) -> Result<(), FormatError> {
        if self.rest.is_empty() { Ok(()) } else { Err(FormatError::TrailingBytes(self.format)) }
    }
}

/// Writes what [`Reader::text`] reads.
pub(crate) fn put_text(out: &mut Vec<u8>, text: &str) -> Result<(), FormatError> {
    at_most(text.len() as u64, u16::MAX.into(), "the length of a name or label", "shorten it")?;
    out.extend((text.len() as u16).to_le_bytes());
    out.extend(text.as_bytes());
    Ok(())
}

/// Writes what [`Reader::varint`] reads.
pub(crate) fn put_varint(out: &mut Vec<u8>, mut number: u32) {
    while number >= 0x80 {
        out.push(number as u8 | 0x80);
        number >>= 7;
    }
    out.push(number as u8);
}

/// Gives a type with `Display` and `FromStr` the same text in JSON.
macro_rules! serde_as_text {
    ($type:ty) => {
        impl serde::Serialize for $type {
            fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                serializer.collect_str(self)
            }
        }

        impl<'de> serde::Deserialize<'de> for $type {
            fn deserialize<D: serde::Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
                String::deserialize(input)?.parse().map_err(serde::de::Error::custom)
            }
        }
    };
}
pub(crate) use serde_as_text;
