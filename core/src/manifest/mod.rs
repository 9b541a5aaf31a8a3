//! The public description of a version, whose hash is the version's id.

mod builder;
mod check;
mod parse;

use std::fmt;

pub use builder::ManifestBuilder;
pub use check::FileCheck;

use crate::{Digest, Kind, Window, codec::Reader, internal::Dimensions};

const MAGIC: [u8; 4] = *b"BSM1";
pub(crate) const MAX_BYTES: u64 = 256 << 20;
pub(crate) const MAX_FILES: u64 = 1 << 21;
pub(crate) const MAX_FILE_BYTES: u64 = 256 << 30;

/// A version's kind and its files' names, sizes and hashes; for a table, also its labels, scales,
/// bounds and missing cells.
///
/// It keeps its canonical bytes and reads entries from them on demand, so that a million files
/// cost little more than those bytes.
#[derive(Clone)]
pub struct Manifest {
    bytes: Vec<u8>,
    version: Digest,
    dimensions: Dimensions,
    /// Where each file's entry starts.
    entries: Vec<u32>,
    /// For a table, where the name of the label column starts, and then each label.
    labels: Vec<u32>,
}

/// One file of a manifest, or one series of a table.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct File<'a> {
    /// A relative path with `/` between its parts, or the name of a series.
    pub name: &'a str,
    /// The size in bytes, without padding.
    pub size: u64,
    /// The BLAKE3 hash of the content.
    pub hash: Digest,
    /// How to read the content as numbers, in a table.
    pub series: Option<Series<'a>>,
}

/// How to read a series: a file of little-endian signed 64-bit integers, one for each row.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Series<'a> {
    /// A stored integer n stands for n / 10^scale.
    pub scale: i16,
    /// No stored integer has a larger magnitude.
    pub bound: u64,
    /// A bit for each row, lowest first, set where the cell is missing and stored as 0. Empty if
    /// no cell is missing.
    pub missing: &'a [u8],
}

impl<'a> Series<'a> {
    /// Describes a series.
    pub fn new(scale: i16, bound: u64, missing: &'a [u8]) -> Self {
        Self { scale, bound, missing }
    }

    /// Whether the cell in `row` is missing.
    pub fn is_missing(&self, row: usize) -> bool {
        self.missing.get(row / 8).is_some_and(|byte| byte >> (row % 8) & 1 == 1)
    }
}

impl Manifest {
    /// The version id: the BLAKE3 hash of the canonical bytes.
    pub fn version(&self) -> Digest {
        self.version
    }

    /// The canonical bytes.
    pub fn as_bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// What the files hold.
    pub fn kind(&self) -> Kind {
        self.dimensions.kind()
    }

    /// What scans, queries and costs need to know.
    #[doc(hidden)]
    pub fn dimensions(&self) -> &Dimensions {
        &self.dimensions
    }

    /// The number of files, which is at least 1.
    pub fn file_count(&self) -> usize {
        self.entries.len()
    }

    /// The file at `index`.
    ///
    /// # Panics
    /// If there is no such file.
    pub fn file(&self, index: usize) -> File<'_> {
        self.entry(self.entries[index])
    }

    /// The files, in the order of a vector's coefficients.
    pub fn files(&self) -> impl ExactSizeIterator<Item = File<'_>> + DoubleEndedIterator + Clone {
        self.entries.iter().map(|&start| self.entry(start))
    }

    /// The index of the file with exactly this name.
    pub fn find(&self, name: &str) -> Option<usize> {
        if self.kind().is_folder() {
            self.entries.binary_search_by_key(&name, |&start| self.text(start)).ok()
        } else {
            self.files().position(|file| file.name == name)
        }
    }

    /// The index of the file `name`, if that is `likely` or can be found quickly. Only a folder is
    /// in order of name, so a table is not searched.
    #[doc(hidden)]
    pub fn locate(&self, name: &str, likely: usize) -> Option<usize> {
        if likely < self.file_count() && self.file(likely).name == name {
            return Some(likely);
        }
        self.kind().is_folder().then(|| self.find(name))?
    }

    /// The name of a table's label column.
    pub fn label_name(&self) -> Option<&str> {
        self.labels.first().map(|&start| self.text(start))
    }

    /// The label of one row of a table, if it has that row.
    pub fn label(&self, row: usize) -> Option<&str> {
        self.labels.get(row.checked_add(1)?).map(|&start| self.text(start))
    }

    /// The label of each row of a table.
    pub fn labels(&self) -> impl ExactSizeIterator<Item = &str> + Clone {
        self.labels.iter().skip(1).map(|&start| self.text(start))
    }

    /// The size of all files together.
    pub fn total_bytes(&self) -> u64 {
        self.dimensions.total_bytes()
    }

    /// The size of the longest file.
    pub fn longest(&self) -> u64 {
        self.dimensions.longest()
    }

    /// The length in symbols that every file counts as having.
    pub fn padded_length(&self) -> u64 {
        self.dimensions.padded_length()
    }

    /// The most bytes that a span of `symbols` holds, over all files.
    pub fn scan_bytes(&self, symbols: u64) -> u64 {
        self.dimensions.scan_bytes(symbols)
    }

    /// The length in symbols of the windows that a reader walks.
    pub fn window_length(&self) -> u64 {
        self.dimensions.window_length()
    }

    /// The bytes of each file that a replica loads and caches together: whole windows, and whole
    /// chunks.
    pub fn stripe_bytes(&self) -> u64 {
        self.dimensions.stripe_bytes()
    }

    /// The routing key of a query over `window`. It is made of public values alone.
    pub fn route(&self, window: Window) -> String {
        self.dimensions.route(self.version, window, None)
    }

    fn reader(&self, start: u32) -> Reader<'_> {
        Reader::new(&self.bytes[start as usize..], "manifest")
    }

    fn text(&self, start: u32) -> &str {
        self.reader(start).text().expect("checked when the manifest was parsed")
    }

    fn entry(&self, start: u32) -> File<'_> {
        parse::entry(&mut self.reader(start), self.kind())
            .expect("checked when the manifest was parsed")
    }
}

impl fmt::Debug for Manifest {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Manifest")
            .field("version", &self.version)
            .field("kind", &self.kind())
            .field("files", &self.file_count())
            .finish_non_exhaustive()
    }
}
