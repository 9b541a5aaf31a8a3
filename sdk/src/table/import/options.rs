//! What a publisher can say about a file, where the file does not say it itself.

/// How to read a table or a weights file. The defaults work everything out from the file.
///
/// Each field is also a flag of `blindsum publish`, and error messages name it in that form.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// `--series`: whether each column is a series, or each row.
    pub series: Orientation,
    /// `--label`, `--no-label`: the column that names the rows.
    pub label: Label,
    /// `--ignore`: columns to leave out, each by name or by number from 1.
    pub ignore: Vec<String>,
    /// `--sheet`: the sheet of a workbook.
    pub sheet: Option<String>,
    /// `--skip-rows`: how many lines to pass over before looking for the header.
    pub skip_rows: Option<u64>,
    /// `--header`: whether the table has a line of names.
    pub header: Option<bool>,
    /// `--na`: further marks for a missing cell.
    pub na: Vec<String>,
    /// `--decimal-mark`: the character before the fraction.
    pub decimal_mark: Option<DecimalMark>,
    /// `--separator`: the character between cells. A space stands for any run of spaces and tabs.
    pub separator: Option<char>,
    /// `--encoding`: the character set of a file with no byte-order mark, such as `shift_jis`.
    pub encoding: Option<String>,
    /// How large a file may turn out to be.
    pub limits: Limits,
}

/// Which way the series run.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Orientation {
    /// The header names the series, and the label column labels the rows.
    #[default]
    Columns,
    /// The label column names the series, and the header labels the rows.
    Rows,
}

/// Where the labels are.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Label {
    /// The first column, unless that holds measurements.
    #[default]
    Auto,
    /// The column with this name, or with this number from 1.
    Column(String),
    /// Nowhere: the rows are numbered from 1.
    Numbered,
}

/// The character before the fraction. The other one may group thousands.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DecimalMark {
    /// As in `1,234.5`.
    Point,
    /// As in `1.234,5`.
    Comma,
}

/// Bounds on the work and the memory that a file can ask for.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Limits {
    /// Cells, empty ones included: 2^30 by default, which are 8 GiB when stored.
    pub cells: u64,
    /// Bytes after decompression: 16 GiB by default. A workbook gets a sixteenth of this, since
    /// its text is held in memory.
    pub bytes: u64,
}

impl Default for Limits {
    fn default() -> Self {
        Self { cells: 1 << 30, bytes: 16 << 30 }
    }
}

impl Limits {
    /// Bytes in one row.
    pub(super) const ROW_BYTES: usize = 64 << 20;
    /// Columns, or series.
    pub(super) const WIDTH: usize = 1 << 21;
    /// Bytes in all labels together, counting a few for each.
    pub(super) const LABEL_BYTES: u64 = 256 << 20;
}
