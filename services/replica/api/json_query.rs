//! The JSON form of a query, read one value at a time so that its memory stays near its size.
//!
//! serde's messages quote their input, so none of them is passed on.

use std::fmt;

use blindsum_core::{Digest, Field, FormatError, Manifest, Query, Rows, Vector, Window};
use serde::{
    Deserialize, Deserializer,
    de::{Error as _, SeqAccess, Visitor},
};
use serde_json::value::RawValue;
use tokio::sync::OwnedSemaphorePermit;
use utoipa::ToSchema;

use crate::replica::{Error, Replica, Result};

const QUERY: &str = "send an object with `dataset`, `version` (64 hex digits), `field`, `layers` and \
                     `rows`, perhaps `offset` and `length`, and nothing else";
const ROWS: &str = "`rows` must be a list of rows, and a row a list of terms such as \
                    {\"layer\": 0, \"coefficients\": [1, 0]}";

/// A query. Pad its text with spaces, so that its length does not depend on its numbers.
#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct JsonQuery {
    pub dataset: String,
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
    #[schema(value_type = Vec<Vec<Term>>)]
    rows: Box<RawValue>,
}

/// One layer of every file, each times its coefficient.
#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct Term<'a> {
    layer: u32,
    /// One for each file of the manifest: a number, or in `p127` a string of decimal digits.
    #[serde(borrow)]
    #[schema(value_type = Vec<serde_json::Value>)]
    coefficients: &'a RawValue,
}

/// The answer to a query.
#[derive(ToSchema)]
#[expect(dead_code, reason = "describes JSON that is written directly")]
pub struct JsonAnswer {
    /// Each row, in base64.
    rows: Vec<String>,
}

impl JsonQuery {
    pub fn parse(body: &[u8]) -> Result<Self> {
        serde_json::from_slice(body).map_err(|error| {
            let fault =
                if error.is_eof() { "the body ends early" } else { "the body is not a JSON query" };
            Error::malformed(format!("{fault}; {QUERY}"))
        })
    }

    /// The query, the size to record for it, and the memory that its vectors take.
    pub fn into_query(
        self,
        replica: &Replica,
        manifest: &Manifest,
        body_bytes: u64,
    ) -> Result<(Query, u64, OwnedSemaphorePermit)> {
        let (field, files, limits) =
            (self.field.parse()?, manifest.file_count(), &replica.settings.limits);
        manifest.kind().check_field(field)?;
        let (mut rows, mut memory) = (Rows::new(field, files, self.layers), replica.reserve(0)?);
        for_each(&self.rows, |row| {
            let (count, mut terms) = (rows.count() as u64 + 1, Vec::new());
            limits.check_counts(count, 0, 0)?;
            for_each(row, |term| {
                let so_far = (rows.terms() + terms.len() + 1) as u64;
                limits.check_counts(0, so_far, 0)?;
                let packed = Query::encoded_size(&self.dataset, field, files, count, so_far);
                limits.check_body(packed)?;
                memory.merge(
                    replica.reserve(packed.saturating_sub((memory.num_permits() as u64) << 10))?,
                );
                let term: Term =
                    serde_json::from_str(term.get()).map_err(|_| Error::invalid(ROWS))?;
                terms.push((term.layer, vector(term.coefficients, field, files)?));
                Ok(())
            })?;
            rows.push(terms.iter().map(|(layer, vector)| (*layer, vector)));
            Ok(())
        })?;
        let one_width = field.order() <= 10 && self.layers <= 10;
        let size = if one_width { body_bytes } else { self.size_at_full_width(&rows, files) };
        let length = self.length.unwrap_or(manifest.padded_length().saturating_sub(self.offset));
        Ok((
            Query::new(self.dataset, self.version, Window::new(self.offset, length), rows),
            size,
            memory,
        ))
    }

    /// The size of this query without spaces, if every layer and coefficient had the most digits.
    /// Spaces cannot count, since a careful client adds as many as its numbers lack.
    fn size_at_full_width(&self, rows: &Rows, files: usize) -> u64 {
        let Self { dataset, version, field, layers, offset, length, .. } = self;
        let mut head = format!(
            r#"{{"dataset":"{dataset}","version":"{version}","field":"{field}","layers":{layers},"rows":[]}}"#
        );
        if let Some(length) = length {
            head += &format!(r#","offset":{offset},"length":{length}"#);
        }
        let digits = |count: u128| count.saturating_sub(1).to_string().len();
        let coefficient =
            digits(rows.field().order()) + if rows.field() == Field::P127 { 2 } else { 0 };
        let term = r#"{"layer":,"coefficients":[]}"#.len()
            + digits((*layers).into())
            + files * (coefficient + 1)
            - 1;
        // Each row has its brackets, and a comma follows all but the last of the terms.
        (head.len() + 2 * rows.count() + (rows.terms() * (term + 1)).saturating_sub(1)) as u64
    }
}

fn vector(coefficients: &RawValue, field: Field, files: usize) -> Result<Vector> {
    let wrong_length = || {
        Error::invalid(format!(
            "a vector has the wrong length; give {files} coefficients, one a file"
        ))
    };
    let (mut vector, mut next) = (Vector::zero(field, files), 0);
    for_each(coefficients, |coefficient| {
        if next == files {
            return Err(wrong_length());
        }
        // Whatever is not a whole number is as far outside the field as the largest one.
        let element = coefficient.get().trim_matches('"').parse().unwrap_or(u128::MAX);
        next += 1;
        vector.set(next - 1, element).map_err(<Error as From<FormatError>>::from)
    })?;
    if next == files { Ok(vector) } else { Err(wrong_length()) }
}

/// Gives `visit` the text of each item of a JSON list.
fn for_each(list: &RawValue, visit: impl FnMut(&RawValue) -> Result<()>) -> Result<()> {
    struct Items<'a, F>(F, &'a mut Option<Error>);

    impl<'de, F: FnMut(&RawValue) -> Result<()>> Visitor<'de> for Items<'_, F> {
        type Value = ();

        fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
            f.write_str("a list")
        }

        fn visit_seq<A: SeqAccess<'de>>(mut self, mut items: A) -> Result<(), A::Error> {
            while let Some(item) = items.next_element()? {
                *self.1 = self.0(item).err();
                if self.1.is_some() {
                    return Err(A::Error::custom("refused"));
                }
            }
            Ok(())
        }
    }

    let mut refusal = None;
    let read = list.deserialize_seq(Items(visit, &mut refusal));
    read.map_err(|_| refusal.unwrap_or_else(|| Error::invalid(ROWS)))
}
