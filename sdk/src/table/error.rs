//! What can be wrong with a table or with weights.

use blindsum_core::FormatError;

use crate::{
    internal::remedy::{Remedy, Words},
    text::Quoted,
};

/// A table or a weighted sum that cannot be made as asked.
///
/// An error may name a series, but never holds the value of a weight.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The table has no series of this name.
    #[error("{}", self.worded(Remedy::to_string))]
    #[non_exhaustive]
    UnknownSeries {
        /// The name as given.
        series: String,
        /// A series with a similar name.
        suggestion: Option<String>,
        /// Every other name that the table lacks.
        others: Vec<String>,
    },

    /// The name differs only in case or spacing from more than one series.
    #[error(
        "{} could be {} or {}; spell it exactly as the table does",
        Quoted(.series), Quoted(&.candidates[0]), Quoted(&.candidates[1])
    )]
    #[non_exhaustive]
    AmbiguousSeries {
        /// The name as given.
        series: String,
        /// Two series that it could mean.
        candidates: [String; 2],
    },

    /// A table or a function names one series twice.
    #[error("the series {} is named twice; name each series once", Quoted(.series))]
    #[non_exhaustive]
    DuplicateSeries {
        /// The series.
        series: String,
    },

    /// A weight is not a [`Decimal`](super::Decimal).
    #[error(
        "the weight of {} is not a number, or has too many digits; write it like -0.25 or 1.5e-3",
        Quoted(.series)
    )]
    #[non_exhaustive]
    InvalidWeight {
        /// The series that it weighs.
        series: String,
    },

    /// A function has no weight other than zero, or there is no function.
    #[error("{} has no weight other than zero; give a weight to at least one series of the table", Quoted(.function))]
    #[non_exhaustive]
    ZeroFunction {
        /// The function's name.
        function: String,
    },

    /// The exact sum could need more digits than the field holds.
    #[error("the exact sum could overflow: {}", shorten(.series, *.digits))]
    #[non_exhaustive]
    Overflow {
        /// The series whose weight sets the last decimal place of the sum.
        series: String,
        /// How many significant digits of that weight fit beside the other terms.
        digits: u32,
    },

    /// No row has the label at which a sum was to start or end.
    #[error(
        "the table has no row {}; {}",
        Quoted(.label), .hint.as_deref().unwrap_or("give a label as the table spells it")
    )]
    #[non_exhaustive]
    UnknownLabel {
        /// The label as given.
        label: String,
        /// A sentence that names labels which the table has.
        hint: Option<String>,
    },

    /// A sum was to end above the row at which it starts.
    #[error("the row {} comes after {} in the table; swap them", Quoted(.from), Quoted(.to))]
    #[non_exhaustive]
    Backwards {
        /// The label at which it was to start.
        from: String,
        /// The label at which it was to end.
        to: String,
    },

    /// A value given for a series is not a [`Decimal`](super::Decimal).
    #[error(
        "the value at index {index} of {} is not a number of up to 38 digits; \
         correct it, or give it as missing",
        Quoted(.series)
    )]
    #[non_exhaustive]
    InvalidValue {
        /// The series.
        series: String,
        /// The row, counted from 0.
        index: usize,
    },

    /// A series is longer or shorter than the table.
    #[error(
        "{} has {values} values for {labels} labels; give one value for each label",
        Quoted(.series)
    )]
    #[non_exhaustive]
    WrongLength {
        /// The series.
        series: String,
        /// Its length.
        values: usize,
        /// The table's length.
        labels: usize,
    },

    /// The dataset holds files, and so has no series to sum.
    #[error("the dataset is not a table; use `Dataset::get` or `Dataset::combine` on its files")]
    NotATable,

    /// A name, a label or the size of a table is outside what a manifest can hold.
    #[error(transparent)]
    Format(#[from] FormatError),
}

impl Error {
    /// The message, with its remedy in `words`.
    #[doc(hidden)]
    pub fn worded(&self, words: Words) -> String {
        let Self::UnknownSeries { series, suggestion, others } = self else {
            return self.to_string();
        };
        let remedy = match suggestion {
            Some(similar) if others.is_empty() => format!("did you mean {}?", Quoted(similar)),
            Some(similar) => format!("did you mean {} for {}?", Quoted(similar), Quoted(series)),
            None => words(&Remedy::ListSeries),
        };
        format!("the table has no series {}; {remedy}", list(series, others))
    }
}

fn list(first: &str, others: &[String]) -> String {
    const MOST_SHOWN: usize = 1000;
    let mut names = vec![Quoted(first).to_string()];
    names.extend(others.iter().take(MOST_SHOWN - 1).map(|name| Quoted(name).to_string()));
    match others.len() + 1 - names.len() {
        0 => names.join(", "),
        more => format!("{} and {more} more", names.join(", ")),
    }
}

fn shorten(series: &str, digits: u32) -> String {
    let series = Quoted(series);
    match digits {
        0 => format!(
            "0 digits of the weight of {series} fit beside the largest term; \
             leave it out, or sum it separately"
        ),
        1 => format!("only 1 significant digit of the weight of {series} fits; round it"),
        _ => format!("only {digits} significant digits of the weight of {series} fit; round it"),
    }
}
