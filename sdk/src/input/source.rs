//! The bytes of a file: readable more than once, decompressed, and recognised by content.

use std::{
    fs::File,
    io::{self, BufReader, Cursor, Read, Seek, SeekFrom},
    path::Path,
};

use zeroize::Zeroizing;

use super::{
    compression::{Compression, MAGIC_BYTES},
    error::{Fault, Result},
    foreign, limits,
};

pub const ZIP_MAGIC: [u8; 4] = *b"PK\x03\x04";
/// How much of a file tells its format and its encoding.
pub const HEAD_BYTES: u64 = 1024;

/// It can be read again from its start, which is what keeps the text out of memory.
pub enum Source<'a> {
    File(File),
    Bytes(&'a [u8]),
    Unpacked(Zeroizing<Vec<u8>>),
}

pub enum Format {
    Text,
    /// Any zip archive, or an xls file.
    Workbook,
    Parquet,
    Array,
}

pub trait ReadSeek: Read + Seek {}
impl<T: Read + Seek> ReadSeek for T {}

impl Source<'_> {
    /// A pipe can be read only once, so it is copied to a temporary file.
    pub fn open(path: &Path, limit: u64) -> Result<Self> {
        let file = File::open(path)?;
        if file.metadata()?.is_file() {
            return Ok(Self::File(file));
        }
        Self::copied(file, limit)
    }

    /// Up to `limit` bytes of `reader`, in a temporary file.
    pub(super) fn copied(reader: impl Read, limit: u64) -> Result<Self> {
        let mut copy = tempfile::tempfile()?;
        io::copy(&mut Limited::new(reader, limit), &mut copy)?;
        Ok(Self::File(copy))
    }

    /// The bytes as they are stored, from the start. It displaces any earlier reader.
    pub fn raw(&self) -> io::Result<Box<dyn ReadSeek + '_>> {
        let mut reader: Box<dyn ReadSeek> = match self {
            Self::File(file) => Box::new(BufReader::new(file)),
            Self::Bytes(bytes) => Box::new(Cursor::new(bytes)),
            Self::Unpacked(bytes) => Box::new(Cursor::new(bytes.as_slice())),
        };
        reader.rewind()?;
        Ok(reader)
    }

    /// Up to `limit` bytes after decompression, from the start. It displaces any earlier reader.
    pub fn reader(&self, limit: u64) -> io::Result<Box<dyn Read + '_>> {
        let content = self.compression()?.undo(self.raw()?)?;
        Ok(Box::new(Limited::new(content, limit)))
    }

    /// The first bytes after decompression.
    pub fn head(&self) -> io::Result<Vec<u8>> {
        prefix(self.reader(u64::MAX)?, HEAD_BYTES)
    }

    pub fn format(&self) -> Result<Format> {
        let head = self.head()?;
        let format = match head.as_slice() {
            [b'P', b'K', 3, 4, ..] | [0xd0, 0xcf, 0x11, 0xe0, ..] => Format::Workbook,
            // A field of Thrift follows, as it would not in a header that names the gene PAR1.
            [b'P', b'A', b'R', b'1', 0x11..=0x1c, ..] => Format::Parquet,
            [0x93, b'N', b'U', b'M', b'P', b'Y', ..] => return Ok(Format::Array),
            _ => match foreign::binary(&head) {
                Some(name) => return Err(Fault::Unsupported(name).into()),
                None => return Ok(Format::Text),
            },
        };
        if self.compression()? != Compression::None {
            let name = "a workbook, a zip archive or Parquet inside a compressed file";
            return Err(Fault::Unsupported(name).into());
        }
        Ok(format)
    }

    /// The size of the file as it is stored. It displaces any earlier reader.
    pub fn stored_bytes(&self) -> io::Result<u64> {
        self.raw()?.seek(SeekFrom::End(0))
    }

    fn compression(&self) -> io::Result<Compression> {
        Ok(Compression::of(&prefix(self.raw()?, MAGIC_BYTES)?))
    }
}

/// The next `length` bytes, or all that are left.
pub fn prefix(reader: impl Read, length: u64) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    reader.take(length).read_to_end(&mut bytes)?;
    Ok(bytes)
}

/// Fails at its limit, where `Read::take` would pass off a part as the whole.
pub struct Limited<R> {
    reader: R,
    read: u64,
    limit: u64,
}

impl<R> Limited<R> {
    pub fn new(reader: R, limit: u64) -> Self {
        Self { reader, read: 0, limit }
    }
}

impl<R: Read> Read for Limited<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.reader.read(buffer)?;
        self.read += count as u64;
        limits::check("bytes of content", self.read, self.limit).map_err(io::Error::other)?;
        Ok(count)
    }
}
