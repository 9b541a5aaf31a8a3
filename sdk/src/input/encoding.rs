//! Works out the character set of a text file from its first bytes.

use std::io::Read;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};
use encoding_rs_io::DecodeReaderBytesBuilder;

use super::error::{Fault, Result};

/// The encoding to convert from, or none where the bytes are to be tried as UTF-8.
///
/// A byte-order mark decides first, then the name that was given, then the pattern of the bytes.
pub fn find(head: &[u8], given: Option<&str>) -> Result<Option<&'static Encoding>> {
    if head.starts_with(&[0xff, 0xfe, 0, 0]) || head.starts_with(&[0, 0, 0xfe, 0xff]) {
        return Err(Fault::Unsupported("text in UTF-32").into());
    }
    if let Some((marked, _)) = Encoding::for_bom(head) {
        return Ok((marked != UTF_8).then_some(marked));
    }
    if let Some(name) = given {
        return match Encoding::for_label_no_replacement(name.as_bytes()) {
            Some(named) => Ok(Some(named)),
            None => Err(Fault::UnknownEncoding(name.into()).into()),
        };
    }
    // Text has a stray control character at most, and random bytes have one in 13.
    let controls = head.iter().filter(|&&byte| matches!(byte, 1..=8 | 14..=25)).count();
    match (alternates_zeros(head, 0), alternates_zeros(head, 1)) {
        (false, true) => Ok(Some(UTF_16LE)),
        (true, false) => Ok(Some(UTF_16BE)),
        (false, false) if controls * 32 <= head.len() => Ok(None),
        _ => Err(Fault::Unsupported("a binary file").into()),
    }
}

/// Converts from what [`find`] gave to UTF-8, and drops a byte-order mark.
pub fn decoder(bytes: impl Read, encoding: Option<&'static Encoding>) -> impl Read {
    let mut builder = DecodeReaderBytesBuilder::new();
    builder.encoding(encoding).utf8_passthru(true).strip_bom(true).build(bytes)
}

/// Whether every other byte from `first` on is mostly zero, as with digits in UTF-16.
fn alternates_zeros(head: &[u8], first: usize) -> bool {
    let every_other = head.iter().skip(first).step_by(2);
    let zeros = every_other.filter(|&&byte| byte == 0).count();
    zeros * 4 > head.len()
}
