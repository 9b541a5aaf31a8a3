//! Reads files as people save them, as far as rows of text cells. What the cells mean is for the
//! importer above to say.
//!
//! A [`Source`] gives the bytes, and recognises their [`Format`]. Text becomes [`Lines`], which
//! [`Delimited`] splits into cells, and a workbook becomes a [`Sheet`]. These and [`Parquet`] are
//! each a [`Grid`] of [`Row`]s. An [`archive`] gives the source of the file in it. A [`Stream`]
//! stands in for the source where one pass is enough.
//!
//! Errors and notes here name no option, since each importer has options of its own.

pub mod archive;
mod columnar;
mod compression;
mod delimited;
mod encoding;
mod error;
pub mod foreign;
mod grid;
pub mod half;
pub mod limits;
mod lines;
pub mod listing;
mod members;
mod options;
mod row;
mod source;
mod stream;
mod workbook;
mod wrapper;

pub use columnar::Parquet;
pub use delimited::{Delimited, ONE_COLUMN, Quoting, Splitter, declared};
pub use error::{Error, Fault};
pub use grid::{Assumption, Grid, Parting};
pub use lines::Lines;
pub use members::{elements, members};
pub use options::{Options, Quote};
pub use row::{Row, trim};
pub use source::{Format, Source, prefix};
pub use stream::Stream;
pub use workbook::Sheet;
pub(crate) use wrapper::import_error;
