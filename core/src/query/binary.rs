//! The binary form of a query. Every value has a fixed width, so its size shows only its shape.

use super::{Query, Rows, Window};
use crate::{
    Field, FormatError,
    codec::{Reader, put_text},
    name,
    protocol::Limits,
    vector::check_packed,
};

const MAGIC: [u8; 4] = *b"BSQ1";

/// The header, but for the text of the dataset's name.
const FIXED_HEADER_BYTES: u64 = 4 // The magic.
    + 2 // The length of the name.
    + 32 // The version.
    + 2 // The field.
    + 4 // The number of files.
    + 4 // The number of layers.
    + 8 // The window's offset.
    + 8 // The window's length.
    + 4; // The number of rows.

/// The size of a row's number of terms, and of a term's layer.
const U32_BYTES: u64 = 4;

impl Query {
    /// The size of the binary form of any query with this shape.
    pub fn encoded_size(dataset: &str, field: Field, files: usize, rows: u64, terms: u64) -> u64 {
        let header_bytes = FIXED_HEADER_BYTES + dataset.len() as u64;
        let term_bytes = U32_BYTES + field.vector_bytes(files) as u64;
        let all_terms = terms.saturating_mul(term_bytes);
        let all_counts = rows.saturating_mul(U32_BYTES);
        header_bytes.saturating_add(all_counts).saturating_add(all_terms)
    }

    /// The binary form, for a body of type `application/octet-stream`.
    pub fn encode(&self) -> Result<Vec<u8>, FormatError> {
        name::check_dataset(&self.dataset)?;
        let rows = &self.rows;
        let row_count = rows.count() as u64;
        let term_count = rows.terms() as u64;
        let size =
            Self::encoded_size(&self.dataset, rows.field(), rows.files(), row_count, term_count);
        let mut out = Vec::with_capacity(size as usize);
        out.extend(MAGIC);
        put_text(&mut out, &self.dataset)?;
        out.extend(self.version.as_bytes());
        out.extend(rows.field().code().to_le_bytes());
        out.extend((rows.files() as u32).to_le_bytes());
        out.extend(rows.layers().to_le_bytes());
        out.extend(self.window.offset.to_le_bytes());
        out.extend(self.window.length.to_le_bytes());
        out.extend((row_count as u32).to_le_bytes());
        for row in 0..rows.count() {
            let terms = rows.row(row);
            out.extend((terms.len() as u32).to_le_bytes());
            for (layer, vector) in terms {
                out.extend(layer.to_le_bytes());
                out.extend(vector);
            }
        }
        Ok(out)
    }

    /// Reads the binary form. Follow it with [`check`](Self::check).
    pub fn decode(bytes: &[u8], limits: &Limits) -> Result<Self, FormatError> {
        let mut input = Reader::new(bytes, "binary query");
        input.magic(MAGIC)?;
        let dataset = input.text()?;
        let version = input.digest()?;
        let field = Field::from_code(input.u16()?)?;
        let files = input.u32()? as usize;
        let layers = input.u32()?;
        let offset = input.u64()?;
        let length = input.u64()?;
        let row_count = input.u32()?;
        limits.check_counts(row_count.into(), 0, layers.into())?;

        let mut rows = Rows::new(field, files, layers);
        rows.reserve(input.remaining());
        for _ in 0..row_count {
            read_row(&mut input, &mut rows, limits)?;
        }
        input.finish()?;
        Ok(Self::new(dataset, version, Window::new(offset, length), rows))
    }
}

/// Adds the next row of `input` to `rows`.
fn read_row(input: &mut Reader, rows: &mut Rows, limits: &Limits) -> Result<(), FormatError> {
    let term_count = input.u32()?;
    let all_terms = rows.terms() as u64 + u64::from(term_count);
    limits.check_counts(0, all_terms, 0)?;

    let vector_bytes = rows.field().vector_bytes(rows.files());
    for _ in 0..term_count {
        let layer = input.u32()?;
        let vector = input.bytes(vector_bytes)?;
        check_packed(rows.field(), rows.files(), vector)?;
        rows.push_term(layer, vector);
    }
    rows.end_row();
    Ok(())
}
