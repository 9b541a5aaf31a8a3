//! From the text of a cell to a number, whose decimal mark the rest of its column settles.

mod cell;
mod marks;
mod number;
mod short;

pub use cell::{Cell, CellReader, Kind};
pub use marks::{Evidence, Marks};
pub use number::{Number, Style, is_number};
