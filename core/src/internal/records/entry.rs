//! The bytes of a bucket: entries, their values, and the cells of a value.
//!
//! An entry is a fingerprint and then, unless the dataset is a plain list, one or more values. Each
//! value follows a varint of twice its size, plus 1 if another value comes after it. A value of text
//! is its cells end to end, each but the last after a varint of its size.

use super::Fingerprint;
use crate::{
    FormatError,
    codec::{Reader, put_varint},
};

/// One key of a bucket.
#[derive(Clone, Copy)]
pub struct Entry<'a> {
    /// The key's fingerprint.
    pub fingerprint: Fingerprint,
    /// The entry as it is stored, fingerprint included.
    pub bytes: &'a [u8],
}

impl<'a> Entry<'a> {
    /// The key's values, in order.
    pub fn values(self) -> impl Iterator<Item = &'a [u8]> {
        let mut input = Reader::new(&self.bytes[Fingerprint::BYTES..], "bucket");
        std::iter::from_fn(move || read_value(&mut input).ok().map(|(value, _)| value))
    }
}

/// The entries of a bucket, in order. It ends after the first that is malformed.
pub struct Entries<'a> {
    rest: &'a [u8],
    has_values: bool,
}

impl<'a> Entries<'a> {
    pub(super) fn new(content: &'a [u8], has_values: bool) -> Self {
        Self { rest: content, has_values }
    }

    fn read(&mut self) -> Result<Entry<'a>, FormatError> {
        let all = std::mem::take(&mut self.rest);
        let mut input = Reader::new(all, "bucket");
        let fingerprint = Fingerprint::from_bytes(input.array()?);
        let mut has_more = self.has_values;
        while has_more {
            (_, has_more) = read_value(&mut input)?;
        }
        let (bytes, rest) = all.split_at(all.len() - input.remaining());
        self.rest = rest;
        Ok(Entry { fingerprint, bytes })
    }
}

impl<'a> Iterator for Entries<'a> {
    type Item = Result<Entry<'a>, FormatError>;

    fn next(&mut self) -> Option<Self::Item> {
        (!self.rest.is_empty()).then(|| self.read())
    }
}

/// A value, and whether another follows it.
fn read_value<'a>(input: &mut Reader<'a>) -> Result<(&'a [u8], bool), FormatError> {
    let head = input.varint()?;
    let value = input.bytes(head as usize / 2)?;
    Ok((value, head % 2 == 1))
}

/// Appends one value of an entry, which is within the limit on its size.
pub fn put_value(out: &mut Vec<u8>, value: &[u8], is_last: bool) {
    put_varint(out, 2 * value.len() as u32 + u32::from(!is_last));
    out.extend_from_slice(value);
}

/// Appends an entry. In a plain list it has no `values`, and otherwise at least one.
pub fn put_entry(out: &mut Vec<u8>, fingerprint: Fingerprint, values: &[&[u8]]) {
    out.extend(fingerprint.to_bytes());
    for (place, value) in values.iter().enumerate() {
        put_value(out, value, place + 1 == values.len());
    }
}

/// Appends the value that has these `cells`.
pub fn join_cells(out: &mut Vec<u8>, cells: impl IntoIterator<Item = impl AsRef<str>>) {
    let mut cells = cells.into_iter().peekable();
    while let Some(cell) = cells.next() {
        let cell = cell.as_ref();
        if cells.peek().is_some() {
            put_varint(out, cell.len().try_into().unwrap_or(u32::MAX));
        }
        out.extend_from_slice(cell.as_bytes());
    }
}

/// The cells of a value that has this many `columns`.
pub fn split_cells(
    value: &[u8],
    columns: usize,
) -> impl Iterator<Item = Result<&str, FormatError>> {
    let mut input = Reader::new(value, "value");
    (1..=columns).map(move |column| {
        let size = if column == columns { input.remaining() } else { input.varint()? as usize };
        str::from_utf8(input.bytes(size)?)
            .map_err(|_| FormatError::Invalid("a value is not UTF-8; encode it as UTF-8"))
    })
}
