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

impl Query {
    /// The size of the binary form of any query with this shape.
    pub fn encoded_size(dataset: &str, field: Field, files: usize, rows: u64, terms: u64) -> u64 {
        let header = 4 + 2 + dataset.len() as u64 + 32 + 2 + 4 + 4 + 8 + 8 + 4;
        let term = 4 + field.vector_bytes(files) as u64;
        terms.saturating_mul(term).saturating_add(rows.saturating_mul(4)).saturating_add(header)
    }

    /// The binary form, for a body of type `application/octet-stream`.
    pub fn encode(&self) -> Result<Vec<u8>, FormatError> {
        name::check_dataset(&self.dataset)?;
        let rows = &self.rows;
        let (count, terms) = (rows.count() as u64, rows.terms() as u64);
        let size = Self::encoded_size(&self.dataset, rows.field, rows.files, count, terms);
        let mut out = Vec::with_capacity(size as usize);
        out.extend(MAGIC);
        put_text(&mut out, &self.dataset)?;
        out.extend(self.version.as_bytes());
        out.extend(rows.field.code().to_le_bytes());
        out.extend((rows.files as u32).to_le_bytes());
        out.extend(rows.layers.to_le_bytes());
        out.extend(self.window.offset.to_le_bytes());
        out.extend(self.window.length.to_le_bytes());
        out.extend((count as u32).to_le_bytes());
        for row in (0..rows.count()).map(|row| rows.row(row)) {
            out.extend((row.len() as u32).to_le_bytes());
            for (layer, vector) in row {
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
        let mut rows = Rows::new(field, input.u32()? as usize, input.u32()?);
        let window = Window::new(input.u64()?, input.u64()?);
        let count = input.u32()?;
        limits.check_counts(count.into(), 0, rows.layers.into())?;
        rows.vectors.reserve_exact(input.remaining());
        for _ in 0..count {
            let terms = input.u32()?;
            limits.check_counts(0, rows.terms() as u64 + u64::from(terms), 0)?;
            for _ in 0..terms {
                let layer = input.u32()?;
                let vector = input.bytes(field.vector_bytes(rows.files))?;
                check_packed(field, rows.files, vector)?;
                rows.push_term(layer, vector);
            }
            rows.ends.push(rows.terms());
        }
        input.finish()?;
        Ok(Self::new(dataset, version, window, rows))
    }
}
