//! Bytes to lines of text, whatever the encoding and the line ends.

use std::io::{BufRead, BufReader, Read};

use encoding_rs::WINDOWS_1252;
use zeroize::Zeroizing;

use super::{
    encoding,
    error::{Fault, Result},
    limits,
    options::Options,
    source::Source,
};

pub struct Lines<'a> {
    reader: BufReader<Box<dyn Read + 'a>>,
    bytes: Zeroizing<Vec<u8>>,
    text: Zeroizing<String>,
    /// Whether the last line ended in a carriage return, to which a line feed may yet belong.
    after_return: bool,
    /// The number of the current line, from 1.
    pub number: u64,
    /// The first line that had to be read as Windows-1252.
    pub first_legacy: Option<u64>,
}

impl<'a> Lines<'a> {
    /// Starts after the lines that the options skip.
    pub fn new(source: &'a Source, options: Options) -> Result<Self> {
        let encoding = encoding::find(&source.head()?, options.encoding)?;
        let text = encoding::decoder(source.reader(options.byte_limit)?, encoding);
        Self::over(text, options.skip_rows)
    }

    /// The lines of `text` that has been decoded, but for the first `skip_rows`.
    pub fn over(text: impl Read + 'a, skip_rows: u64) -> Result<Self> {
        let mut lines = Self {
            reader: BufReader::with_capacity(1 << 16, Box::new(text)),
            bytes: Zeroizing::default(),
            text: Zeroizing::default(),
            after_return: false,
            number: 0,
            first_legacy: None,
        };
        while lines.number < skip_rows && lines.advance()? {}
        Ok(lines)
    }

    /// The next line, without its line end.
    pub fn next(&mut self) -> Result<Option<&str>> {
        if !self.advance()? {
            return Ok(None);
        }
        if let Ok(line) = str::from_utf8(&self.bytes) {
            return Ok(Some(line));
        }
        // Run by run, because a file edited on two systems holds both encodings.
        self.first_legacy.get_or_insert(self.number);
        self.text.clear();
        for run in self.bytes.chunk_by(|a, b| a.is_ascii() == b.is_ascii()) {
            match str::from_utf8(run) {
                Ok(text) => self.text.push_str(text),
                // Western languages do not string four accented letters together.
                Err(_) if run.len() >= 4 => return Err(Fault::ForeignText.at(self.number)),
                Err(_) => {
                    let (text, _) = WINDOWS_1252.decode_without_bom_handling(run);
                    self.text.push_str(&text);
                }
            }
        }
        Ok(Some(&self.text))
    }

    /// Reads the bytes of the next line, if there is one.
    fn advance(&mut self) -> Result<bool> {
        self.bytes.clear();
        self.number += 1;
        let after_return = std::mem::take(&mut self.after_return);
        if after_return && self.reader.fill_buf()?.starts_with(b"\n") {
            self.reader.consume(1);
        }
        loop {
            let buffer = self.reader.fill_buf()?;
            if buffer.is_empty() {
                return Ok(!self.bytes.is_empty());
            }
            let end = memchr::memchr2(b'\n', b'\r', buffer);
            let length = end.unwrap_or(buffer.len());
            self.bytes.extend_from_slice(&buffer[..length]);
            limits::check("bytes in a line", self.bytes.len() as u64, limits::ROW_BYTES as u64)
                .map_err(|fault| fault.at(self.number))?;
            self.after_return = buffer.get(length) == Some(&b'\r');
            self.reader.consume(length + usize::from(end.is_some()));
            if end.is_some() {
                return Ok(true);
            }
        }
    }
}
