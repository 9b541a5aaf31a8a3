//! From the text of a cell to a number, whose decimal mark the rest of its column settles.

mod cell;
mod flags;
mod marks;
mod number;
pub mod sentinels;
mod short;
mod style;

pub use cell::{Cell, CellReader, Kind};
pub use flags::{is_flagged_number, strip_flag};
pub use marks::{Evidence, Marks};
pub use number::{Number, is_number};
pub use style::Style;
