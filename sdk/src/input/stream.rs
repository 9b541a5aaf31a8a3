//! Bytes that are read once, from top to bottom, after a look at the first of them.

use std::io::{Cursor, Read};

use super::{
    compression::Compression,
    encoding,
    error::Result,
    source::{Format, HEAD_BYTES, Limited, Source, prefix},
};

pub struct Stream<'a> {
    head: Vec<u8>,
    rest: Box<dyn Read + 'a>,
}

impl<'a> Stream<'a> {
    /// Up to `limit` bytes after decompression.
    pub fn open(reader: impl Read + 'a, limit: u64) -> Result<Self> {
        let stored = Self::new(reader, HEAD_BYTES)?;
        let content = Compression::of(&stored.head).undo(stored.into_reader())?;
        Self::new(Limited::new(content, limit), HEAD_BYTES)
    }

    fn new(mut reader: impl Read + 'a, head_bytes: u64) -> Result<Self> {
        let head = prefix(&mut reader, head_bytes)?;
        // A terminal that is asked again after its end would wait for another.
        let has_ended = (head.len() as u64) < head_bytes;
        let rest = reader.take(if has_ended { 0 } else { u64::MAX });
        Ok(Self { head, rest: Box::new(rest) })
    }

    pub fn head(&self) -> &[u8] {
        &self.head
    }

    pub fn format(&self) -> Result<Format> {
        Source::Bytes(&self.head).format()
    }

    /// The text in UTF-8, as far as its encoding can be told, with a head of `head_bytes`.
    pub fn decoded(self, given: Option<&str>, head_bytes: usize) -> Result<Self> {
        let encoding = encoding::find(&self.head, given)?;
        Self::new(encoding::decoder(self.into_reader(), encoding), head_bytes as u64)
    }

    /// Copies up to `limit` bytes to a temporary file, for a format that is not read in order.
    pub fn stored(self, limit: u64) -> Result<Source<'static>> {
        Source::copied(self.into_reader(), limit)
    }

    pub fn into_reader(self) -> impl Read + 'a {
        Cursor::new(self.head).chain(self.rest)
    }
}
