//! Bounds on the work and the memory that a list can ask for.

/// Bytes after decompression: a billion rows of a kibibyte.
pub const BYTES: u64 = 1 << 40;
/// Rows, repeats included.
pub const ROWS: u64 = 1 << 32;
/// Bytes in a file that is copied before it is read, or unpacked from a zip archive.
pub const STORED_BYTES: u64 = 16 << 30;
/// Bytes in a workbook, whose text is held in memory.
pub const WORKBOOK_BYTES: u64 = 1 << 30;
/// Bytes in a file of keys to look up.
pub const KEYS_BYTES: u64 = 64 << 20;
/// What is counted when one value of JSON is too long.
pub const JSON_VALUE: &str = "bytes in a value";
/// Levels of JSON that are searched for arrays and keys.
pub const DEPTH: usize = 128;
/// Different names of fields in JSON.
pub const FIELDS: usize = 4096;

/// The form of a list and its columns are judged by this many of its first rows,
pub const SAMPLE_ROWS: usize = 10_000;
/// or by as many as fit in this much memory.
pub const SAMPLE_BYTES: usize = 8 << 20;
/// A header is looked for among this many of the first rows.
pub const HEADER_ROWS: usize = 50;
