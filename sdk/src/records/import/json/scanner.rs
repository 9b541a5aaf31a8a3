//! Walks the outer brackets of a JSON text, and hands out the values inside one at a time.
//!
//! serde_json checks and parses each value. By itself it would hold a string of any length, and
//! could not say on which line an element starts.

use std::io::BufRead;

use serde_json::value::RawValue;

use crate::{
    input::limits,
    records::import::{
        error::{Error, Fault, Result},
        limits::JSON_VALUE,
    },
};

pub struct Scanner<R> {
    reader: R,
    value: Vec<u8>,
    /// The number of the current line, from 1.
    pub line: u64,
}

impl<R: BufRead> Scanner<R> {
    pub fn new(mut reader: R, skip_rows: u64) -> Result<Self> {
        for _ in 0..skip_rows {
            reader.skip_until(b'\n')?;
        }
        Ok(Self::on_line(reader, skip_rows + 1))
    }

    /// Scans text that starts on this `line` of a file.
    pub fn on_line(reader: R, line: u64) -> Self {
        Self { reader, value: Vec::new(), line }
    }

    /// The next byte that is not white space.
    pub fn peek(&mut self) -> Result<Option<u8>> {
        loop {
            match self.reader.fill_buf()?.first().copied() {
                Some(b'\n') => self.line += 1,
                Some(b' ' | b'\t' | b'\r') => {}
                other => return Ok(other),
            }
            self.reader.consume(1);
        }
    }

    /// Passes over the rest of the line.
    pub fn skip_line(&mut self) -> Result<()> {
        self.reader.skip_until(b'\n')?;
        self.line += 1;
        Ok(())
    }

    /// Passes over `byte`, if it comes next.
    pub fn take(&mut self, byte: u8) -> Result<bool> {
        let is_next = self.peek()? == Some(byte);
        self.reader.consume(is_next.into());
        Ok(is_next)
    }

    /// Calls `read` at each item of an array or object that has been opened, and then closes it.
    pub fn items(&mut self, end: u8, mut read: impl FnMut(&mut Self) -> Result<()>) -> Result<()> {
        while !self.take(end)? {
            read(self)?;
            if !self.take(b',')? && self.peek()? != Some(end) {
                return Err(self.unexpected());
            }
        }
        Ok(())
    }

    /// The name of an object's member, with the colon after it.
    pub fn name(&mut self) -> Result<String> {
        let (_, name) = self.value()?;
        let name = serde_json::from_str(name.get());
        match name {
            Ok(name) if self.take(b':')? => Ok(name),
            _ => Err(self.unexpected()),
        }
    }

    /// The next value, and the line on which it starts.
    pub fn value(&mut self) -> Result<(u64, &RawValue)> {
        self.peek()?;
        let line = self.line;
        let mut nesting = Nesting::default();
        self.value.clear();
        loop {
            let buffer = self.reader.fill_buf()?;
            let end = buffer.iter().position(|&byte| nesting.ends_before(byte));
            let length = end.unwrap_or(buffer.len());
            self.value.extend_from_slice(&buffer[..length]);
            self.reader.consume(length);
            limits::check(JSON_VALUE, self.value.len() as u64, limits::ROW_BYTES as u64)
                .map_err(|fault| fault.at(line))?;
            if end.is_some() || length == 0 {
                break;
            }
        }
        self.line += memchr::memchr_iter(b'\n', &self.value).count() as u64;
        let text = str::from_utf8(&self.value).map_err(|_| Fault::JsonEncoding.at(line))?;
        let value = serde_json::from_str(text).map_err(|_| malformed(line))?;
        Ok((line, value))
    }

    pub fn unexpected(&mut self) -> Error {
        match self.peek() {
            Ok(None) => Fault::Json("ends too soon").at(self.line),
            Ok(Some(_)) => malformed(self.line),
            Err(error) => error,
        }
    }
}

pub fn malformed(line: u64) -> Error {
    Fault::Json("is malformed or cut short").at(line)
}

/// Finds the end of a value, by its brackets and quotation marks alone.
#[derive(Default)]
struct Nesting {
    depth: usize,
    in_string: bool,
    is_escaped: bool,
    is_closed: bool,
}

impl Nesting {
    fn ends_before(&mut self, byte: u8) -> bool {
        match byte {
            _ if self.is_closed => return true,
            _ if self.is_escaped => self.is_escaped = false,
            b'"' => {
                self.is_closed = self.in_string && self.depth == 0;
                self.in_string = !self.in_string;
            }
            _ if self.in_string => self.is_escaped = byte == b'\\',
            b'[' | b'{' => self.depth += 1,
            b']' | b'}' | b',' | b' ' | b'\t' | b'\r' | b'\n' if self.depth == 0 => return true,
            b']' | b'}' => {
                self.depth -= 1;
                self.is_closed = self.depth == 0;
            }
            _ => {}
        }
        false
    }
}
