//! The JSON forms of a split and of keys.

use serde::Deserialize;
use serde_json::value::RawValue;
use zeroize::Zeroizing;

use super::list;
use crate::{
    Digest, FormatError, Rows,
    codec::Reader,
    internal::{Split, dpf::Key},
    protocol::Limits,
};

const NOT_KEYS: FormatError = FormatError::Invalid(
    "`keys` must be a list of keys, each a string of hexadecimal digits; check their encoding",
);

/// Deals the files into groups, in another way for each row.
#[derive(Clone, Copy, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[serde(deny_unknown_fields)]
pub(super) struct JsonSplit {
    /// 32 random bytes, as 64 hexadecimal digits.
    #[cfg_attr(feature = "openapi", schema(value_type = String))]
    pub seed: Digest,
    /// The number of groups in each row.
    pub groups: u32,
}

impl From<JsonSplit> for Split {
    fn from(json: JsonSplit) -> Self {
        Self::new(*json.seed.as_bytes(), json.groups)
    }
}

/// Reads a list of keys that choose among this many `files`.
pub(super) fn read_keys(
    text: &RawValue,
    files: usize,
    limits: &Limits,
) -> Result<Rows, FormatError> {
    let mut keys = Vec::new();
    list::for_each(text, NOT_KEYS, |key| {
        limits.check_keys(keys.len() as u64 + 1, files)?;
        keys.push(read_key(key, files)?);
        Ok(())
    })?;
    Ok(Rows::from_keys(files, keys))
}

fn read_key(text: &RawValue, files: usize) -> Result<Key, FormatError> {
    let digits: &str = serde_json::from_str(text.get()).map_err(|_| NOT_KEYS)?;
    let bytes = from_hex(digits).ok_or(NOT_KEYS)?;
    let mut input = Reader::new(&bytes, "key");
    let key = Key::read(&mut input, files)?;
    input.finish()?;
    Ok(key)
}

fn from_hex(digits: &str) -> Option<Zeroizing<Vec<u8>>> {
    let (pairs, []) = digits.as_bytes().as_chunks() else { return None };
    let mut bytes = Zeroizing::new(Vec::with_capacity(pairs.len()));
    for &[high, low] in pairs {
        let high = char::from(high).to_digit(16)?;
        let low = char::from(low).to_digit(16)?;
        bytes.push((high << 4 | low) as u8);
    }
    Some(bytes)
}
