//! The JSON form of a query, read one value at a time so that its memory stays near its size.
//!
//! serde's messages quote their input, so none of them is passed on.

use std::fmt;

use serde::{
    Deserialize, Deserializer,
    de::{Error as _, SeqAccess, Visitor},
};
use serde_json::value::RawValue;

use super::{Query, Rows, Window};
use crate::{Digest, Field, FormatError, Manifest, Vector, protocol::Limits};

const NOT_A_QUERY: FormatError = FormatError::Malformed(
    "the body is not a JSON query; send an object with `dataset`, `version` (64 hex digits), \
     `field`, `layers` and `rows`, perhaps `offset` and `length`, and nothing else",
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
    /// Each row's answer is the sum of its terms.
    #[cfg_attr(feature = "openapi", schema(value_type = Vec<Vec<Term>>))]
    rows: Box<RawValue>,
}

/// One layer of every file, each times its coefficient.
#[derive(Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[serde(deny_unknown_fields)]
struct Term<'a> {
    layer: u32,
    /// One for each file of the manifest: a number, or in `p127` a string of decimal digits.
    #[serde(borrow)]
    #[cfg_attr(feature = "openapi", schema(value_type = Vec<serde_json::Value>))]
    coefficients: &'a RawValue,
}

impl JsonQuery {
    /// Reads all but the rows, which take a manifest to make sense of.
    pub fn parse(body: &[u8]) -> Result<Self, FormatError> {
        serde_json::from_slice(body).map_err(|error| {
            if error.is_eof() { FormatError::Truncated("JSON query") } else { NOT_A_QUERY }
        })
    }

    /// Reads the rows. Follow it with [`Query::check`].
    pub fn to_query(&self, manifest: &Manifest, limits: &Limits) -> Result<Query, FormatError> {
        let (field, files) = (self.field.parse()?, manifest.file_count());
        manifest.kind().check_field(field)?;
        let mut rows = Rows::new(field, files, self.layers);
        for_each(&self.rows, |row| {
            let count = rows.count() as u64 + 1;
            limits.check_counts(count, 0, 0)?;
            for_each(row, |term| {
                let terms = rows.terms() as u64 + 1;
                limits.check_counts(0, terms, 0)?;
                limits.check_body(Query::encoded_size(
                    &self.dataset,
                    field,
                    files,
                    count,
                    terms,
                ))?;
                let term: Term = serde_json::from_str(term.get()).map_err(|_| NOT_ROWS)?;
                rows.push_term(term.layer, vector(term.coefficients, field, files)?.as_packed());
                Ok(())
            })?;
            rows.ends.push(rows.terms());
            Ok(())
        })?;
        let length = self.length.unwrap_or(manifest.padded_length().saturating_sub(self.offset));
        Ok(Query::new(&self.dataset, self.version, Window::new(self.offset, length), rows))
    }

    /// A size for this query that says nothing of `rows` but their shape.
    ///
    /// Where every number has one digit, that is `body_bytes`. Otherwise it is the size without
    /// spaces if every layer and coefficient had the most digits. Spaces cannot count there, since a
    /// careful client adds as many as its numbers lack.
    pub fn size_to_record(&self, rows: &Rows, body_bytes: u64) -> u64 {
        let Self { dataset, version, field, layers, offset, length, .. } = self;
        if rows.field.order() <= 10 && *layers <= 10 {
            return body_bytes;
        }
        let mut head = format!(
            r#"{{"dataset":"{dataset}","version":"{version}","field":"{field}","layers":{layers},"rows":[]}}"#
        );
        if let Some(length) = length {
            head += &format!(r#","offset":{offset},"length":{length}"#);
        }
        let digits = |count: u128| count.saturating_sub(1).to_string().len();
        let coefficient =
            digits(rows.field.order()) + if rows.field == Field::P127 { 2 } else { 0 };
        let frame = r#"{"layer":,"coefficients":[]}"#.len() + digits((*layers).into());
        let term = frame + rows.files * (coefficient + 1) - 1;
        // Each row has its brackets, and a comma follows all but the last of the terms.
        (head.len() + 2 * rows.count() + (rows.terms() * (term + 1)).saturating_sub(1)) as u64
    }
}

impl fmt::Debug for JsonQuery {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("JsonQuery").field("version", &self.version).finish_non_exhaustive()
    }
}

fn vector(coefficients: &RawValue, field: Field, files: usize) -> Result<Vector, FormatError> {
    let (mut vector, mut unset) = (Vector::zero(field, files), 0..files);
    for_each(coefficients, |coefficient| {
        let file = unset.next().ok_or(FormatError::Length { files })?;
        // Whatever is not a whole number is as far outside the field as the largest one.
        vector.set(file, coefficient.get().trim_matches('"').parse().unwrap_or(u128::MAX))
    })?;
    if unset.is_empty() { Ok(vector) } else { Err(FormatError::Length { files }) }
}

/// Gives `visit` the text of each item of a JSON list.
fn for_each(
    list: &RawValue,
    visit: impl FnMut(&RawValue) -> Result<(), FormatError>,
) -> Result<(), FormatError> {
    struct Items<'a, F>(F, &'a mut FormatError);

    impl<'de, F: FnMut(&RawValue) -> Result<(), FormatError>> Visitor<'de> for Items<'_, F> {
        type Value = ();

        fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
            f.write_str("a list")
        }

        fn visit_seq<A: SeqAccess<'de>>(mut self, mut items: A) -> Result<(), A::Error> {
            while let Some(item) = items.next_element()? {
                if let Err(refusal) = self.0(item) {
                    *self.1 = refusal;
                    return Err(A::Error::custom("refused"));
                }
            }
            Ok(())
        }
    }

    let mut refusal = NOT_ROWS;
    list.deserialize_seq(Items(visit, &mut refusal)).map_err(|_| refusal)
}
