//! What an importer can say about a file, where the file does not say it itself.

#[derive(Clone, Copy)]
pub struct Options<'a> {
    /// The character set of a file with no byte-order mark.
    pub encoding: Option<&'a str>,
    /// The character between cells. A space stands for any run of spaces and tabs.
    pub separator: Option<char>,
    /// The sheet of a workbook.
    pub sheet: Option<&'a str>,
    /// How many lines to pass over at the top.
    pub skip_rows: u64,
    /// The most bytes after decompression.
    pub byte_limit: u64,
}
