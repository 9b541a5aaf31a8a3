//! The JSON form of a query, read one value at a time so that its memory stays near its size.
//!
//! serde's messages quote their input, so none of them is passed on.

mod additions;
mod list;
mod size;

use std::fmt;

use serde::Deserialize;
use serde_json::value::RawValue;

use super::{Query, Rows, Shard, Split, Window, files_covered, keys::Keys};
use crate::{Digest, Field, FormatError, Manifest, Vector, internal::Dimensions, protocol::Limits};
use additions::JsonSplit;

const NOT_A_QUERY: FormatError = FormatError::Malformed(
    "the body is not a JSON query; send an object with `dataset`, `version` (64 hex digits), \
     `field`, `layers` and either `rows` or `keys`, perhaps `offset`, `length`, `split` and \
     `shard`, and nothing else",
);
const NOT_ROWS: FormatError = FormatError::Invalid(
    "`rows` must be a list of rows, and a row a list of terms such as \
     {\"layer\": 0, \"coefficients\": [1, 0]}",
);

/// A query in JSON. Pad its text with spaces, so that its length does not depend on its numbers.
#[derive(Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[serde(deny_unknown_fields)]
pub struct JsonQuery {
    /// The name of the dataset.
    pub dataset: String,
    /// The version that the rows were planned for.
    pub version: Digest,
    /// `gf2`, `gf256`, another `gfQ`, or `p127`.
    field: String,
    /// How many equal layers the window is cut into.
    layers: u32,
    /// The window's first symbol.
    #[serde(default)]
    offset: u64,
    /// The window's length in symbols. By default it reaches the end of the longest file.
    length: Option<u64>,
    /// Asks for one sum for each group of files in each row, in `gf2` or `gf256`.
    split: Option<JsonSplit>,
    /// The files that the query covers. By default it covers all.
    shard: Option<Shard>,
    /// Each row's answer is the sum of its terms.
    #[cfg_attr(feature = "openapi", schema(value_type = Option<Vec<Vec<Term>>>))]
    rows: Option<Box<RawValue>>,
    /// In place of `rows`, in `gf2` with one layer: for each row, the key of a distributed point
    /// function in hexadecimal.
    #[cfg_attr(feature = "openapi", schema(value_type = Option<Vec<String>>))]
    keys: Option<Box<RawValue>>,
}

/// One layer of every file, each times its coefficient.
#[derive(Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[serde(deny_unknown_fields)]
struct Term<'a> {
    layer: u32,
    /// One for each file of the manifest or shard: a number, or in `p127` a string of decimal digits.
    #[serde(borrow)]
    #[cfg_attr(feature = "openapi", schema(value_type = Vec<serde_json::Value>))]
    coefficients: &'a RawValue,
}

impl JsonQuery {
    /// Reads all but the rows, which take a manifest to make sense of.
    pub fn parse(body: &[u8]) -> Result<Self, FormatError> {
        let query: Self = serde_json::from_slice(body).map_err(|error| {
            if error.is_eof() { FormatError::Truncated("JSON query") } else { NOT_A_QUERY }
        })?;
        if query.rows.is_some() == query.keys.is_some() {
            return Err(NOT_A_QUERY);
        }
        Ok(query)
    }

    /// Reads the rows. Follow it with [`Query::check`].
    pub fn to_query(&self, manifest: &Manifest, limits: &Limits) -> Result<Query, FormatError> {
        self.to_query_for(manifest.dimensions(), limits)
    }

    /// Reads the rows for a version of any kind.
    #[doc(hidden)]
    pub fn to_query_for(
        &self,
        dimensions: &Dimensions,
        limits: &Limits,
    ) -> Result<Query, FormatError> {
        let field = self.field.parse()?;
        dimensions.kind().check_field(field)?;
        let files = files_covered(self.shard, dimensions)?;
        let rows = self.read_rows(field, files, limits)?;

        let to_the_end = dimensions.padded_length().saturating_sub(self.offset);
        let window = Window::new(self.offset, self.length.unwrap_or(to_the_end));
        let plain = Query::new(&self.dataset, self.version, window, rows);
        Ok(Query { split: self.split.map(Split::from), shard: self.shard, ..plain })
    }

    fn read_rows(&self, field: Field, files: usize, limits: &Limits) -> Result<Rows, FormatError> {
        match (&self.rows, &self.keys) {
            (Some(text), None) => {
                let mut rows = Rows::new(field, files, self.layers);
                list::for_each(text, NOT_ROWS, |row| self.read_row(row, &mut rows, limits))?;
                Ok(rows)
            }
            (None, Some(text)) => {
                Keys::check_shape(field, self.layers)?;
                additions::read_keys(text, files, limits)
            }
            _ => Err(NOT_A_QUERY),
        }
    }

    /// Adds the row whose text is `row` to `rows`.
    fn read_row(
        &self,
        row: &RawValue,
        rows: &mut Rows,
        limits: &Limits,
    ) -> Result<(), FormatError> {
        limits.check_counts(rows.count() as u64 + 1, 0, 0)?;
        list::for_each(row, NOT_ROWS, |term| self.read_term(term, rows, limits))?;
        rows.end_row();
        Ok(())
    }

    /// Adds a term to the row that is being read, if the query stays within `limits` with it.
    fn read_term(
        &self,
        term: &RawValue,
        rows: &mut Rows,
        limits: &Limits,
    ) -> Result<(), FormatError> {
        let field = rows.field();
        let files = rows.files();
        let row_count = rows.count() as u64 + 1;
        let term_count = rows.terms() as u64 + 1;
        limits.check_counts(0, term_count, 0)?;
        let binary_bytes = Query::encoded_size(&self.dataset, field, files, row_count, term_count);
        limits.check_body(binary_bytes)?;

        let term: Term = serde_json::from_str(term.get()).map_err(|_| NOT_ROWS)?;
        let vector = read_vector(term.coefficients, field, files)?;
        rows.push_term(term.layer, vector.as_packed());
        Ok(())
    }
}

impl fmt::Debug for JsonQuery {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("JsonQuery").field("version", &self.version).finish_non_exhaustive()
    }
}

/// Reads a list of exactly `files` coefficients.
fn read_vector(coefficients: &RawValue, field: Field, files: usize) -> Result<Vector, FormatError> {
    let mut vector = Vector::zero(field, files);
    let mut unset_files = 0..files;
    let set_next = |coefficient: &RawValue| {
        let file = unset_files.next().ok_or(FormatError::Length { files })?;
        vector.set(file, read_coefficient(coefficient))
    };
    list::for_each(coefficients, NOT_ROWS, set_next)?;
    if !unset_files.is_empty() {
        return Err(FormatError::Length { files });
    }
    Ok(vector)
}

/// Reads a number, or a string of digits. Whatever is not a whole number is as far outside every
/// field as the largest one.
fn read_coefficient(coefficient: &RawValue) -> u128 {
    let digits = coefficient.get().trim_matches('"');
    digits.parse().unwrap_or(u128::MAX)
}
