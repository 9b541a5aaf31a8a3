//! Bytes to lines of text, whatever the encoding and the line ends.

use std::io::{BufRead, BufReader, Read};

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use encoding_rs_io::DecodeReaderBytesBuilder;
use zeroize::Zeroizing;

use super::{
    Limits, Options,
    error::{Fault, Result},
    source::Source,
};

pub(super) struct Lines<'a> {
    reader: BufReader<Box<dyn Read + 'a>>,
    bytes: Zeroizing<Vec<u8>>,
    text: Zeroizing<String>,
    after_return: bool,
    /// The number of the current line, from 1.
    pub number: u64,
    /// The first line that had to be read as Windows-1252.
    pub first_legacy: Option<u64>,
}

impl<'a> Lines<'a> {
    /// Starts after the lines that the options skip.
    pub fn new(source: &'a Source, options: &Options) -> Result<Self> {
        let encoding = encoding(&source.head()?, options)?;
        let decoder = DecodeReaderBytesBuilder::new()
            .encoding(encoding)
            .utf8_passthru(true)
            .strip_bom(true)
            .build(source.reader(options.limits.bytes)?);
        let mut lines = Self {
            reader: BufReader::with_capacity(1 << 16, Box::new(decoder)),
            bytes: Zeroizing::default(),
            text: Zeroizing::default(),
            after_return: false,
            number: 0,
            first_legacy: None,
        };
        while lines.number < options.skip_rows.unwrap_or(0) && lines.advance()? {}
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
                Err(_) => self.text.push_str(&WINDOWS_1252.decode_without_bom_handling(run).0),
            }
        }
        Ok(Some(&self.text))
    }

    /// Reads the bytes of the next line, if there is one.
    fn advance(&mut self) -> Result<bool> {
        self.bytes.clear();
        self.number += 1;
        if std::mem::take(&mut self.after_return) && self.reader.fill_buf()?.starts_with(b"\n") {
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
            Fault::limit("bytes in a line", self.bytes.len() as u64, Limits::ROW_BYTES as u64)
                .map_err(|fault| fault.at(self.number))?;
            self.after_return = buffer.get(length) == Some(&b'\r');
            self.reader.consume(length + usize::from(end.is_some()));
            if end.is_some() {
                return Ok(true);
            }
        }
    }
}

/// The encoding to convert from, or none where the bytes are to be tried as UTF-8.
fn encoding(head: &[u8], options: &Options) -> Result<Option<&'static Encoding>> {
    if head.starts_with(&[0xff, 0xfe, 0, 0]) || head.starts_with(&[0, 0, 0xfe, 0xff]) {
        return Err(Fault::Unsupported("text in UTF-32").into());
    }
    if let Some((marked, _)) = Encoding::for_bom(head) {
        return Ok((marked != UTF_8).then_some(marked));
    }
    if let Some(name) = &options.encoding {
        let named = Encoding::for_label_no_replacement(name.as_bytes());
        return Ok(Some(named.ok_or_else(|| Fault::UnknownEncoding(name.clone()))?));
    }
    // Digits and separators in UTF-16 put a zero in every other byte.
    let zeros = |first| head.iter().skip(first).step_by(2).filter(|&&byte| byte == 0).count();
    let controls = head.iter().filter(|&&byte| matches!(byte, 1..=8 | 14..=25)).count();
    match [0, 1].map(|first| zeros(first) * 4 > head.len()) {
        [false, true] => Ok(Some(UTF_16LE)),
        [true, false] => Ok(Some(UTF_16BE)),
        [false, false] if controls * 32 <= head.len() => Ok(None),
        _ => Err(Fault::Unsupported("a binary file").into()),
    }
}
