//! The binary form of a query. Every value has a fixed width, so its size shows only its shape.

use super::{Form, Query, Rows, Shard, Split, Window, keys::Keys};
use crate::{
    Field, FormatError,
    codec::{Reader, put_text},
    internal::dpf::Key,
    name,
    protocol::Limits,
    vector::check_packed,
};

const PLAIN_MAGIC: [u8; 4] = *b"BSQ1";
const FLAGGED_MAGIC: [u8; 4] = *b"BSQ2";

impl Query {
    /// The binary form, for a body of type `application/octet-stream`.
    pub fn encode(&self) -> Result<Vec<u8>, FormatError> {
        name::check_dataset(&self.dataset)?;
        let rows = &self.rows;
        let is_plain = self.form().is_plain();
        let mut out = Vec::with_capacity(self.encoded_bytes() as usize);
        out.extend(if is_plain { PLAIN_MAGIC } else { FLAGGED_MAGIC });
        put_text(&mut out, &self.dataset)?;
        out.extend(self.version.as_bytes());
        out.extend(rows.field().code().to_le_bytes());
        out.extend((rows.files() as u32).to_le_bytes());
        out.extend(rows.layers().to_le_bytes());
        out.extend(self.window.offset.to_le_bytes());
        out.extend(self.window.length.to_le_bytes());
        if !is_plain {
            self.put_additions(&mut out)?;
        }
        out.extend((rows.count() as u32).to_le_bytes());
        match rows.keys() {
            Some(keys) => keys.iter().for_each(|key| key.put(&mut out)),
            None => put_rows(&mut out, rows),
        }
        Ok(out)
    }

    fn put_additions(&self, out: &mut Vec<u8>) -> Result<(), FormatError> {
        out.push(self.form().flags());
        if let Some(split) = self.split {
            out.extend(split.seed);
            out.extend(split.groups.to_le_bytes());
        }
        if let Some(shard) = self.shard {
            // The format has one number of files, for the shard and the vectors alike.
            if shard.files != self.rows.files() {
                return Err(FormatError::Length { files: shard.files });
            }
            let first = u32::try_from(shard.first).unwrap_or(u32::MAX);
            out.extend(first.to_le_bytes());
        }
        Ok(())
    }

    /// Reads the binary form. Follow it with [`check`](Self::check).
    pub fn decode(bytes: &[u8], limits: &Limits) -> Result<Self, FormatError> {
        let mut input = Reader::new(bytes, "binary query");
        let has_flags = bytes.starts_with(&FLAGGED_MAGIC);
        input.magic(if has_flags { FLAGGED_MAGIC } else { PLAIN_MAGIC })?;
        let dataset = input.text()?;
        let version = input.digest()?;
        let field = Field::from_code(input.u16()?)?;
        let files = input.u32()? as usize;
        let layers = input.u32()?;
        let offset = input.u64()?;
        let length = input.u64()?;
        let form = if has_flags { Form::from_flags(input.u8()?)? } else { Form::default() };
        let split = form.split.then(|| read_split(&mut input)).transpose()?;
        let first_file = form.shard.then(|| input.u32()).transpose()?;
        let row_count = input.u32()?;
        limits.check_counts(row_count.into(), 0, layers.into())?;

        let rows = if form.keys {
            Keys::check_shape(field, layers)?;
            limits.check_keys(row_count.into(), files)?;
            let keys = (0..row_count).map(|_| Key::read(&mut input, files));
            Rows::from_keys(files, keys.collect::<Result<_, _>>()?)
        } else {
            let mut rows = Rows::new(field, files, layers);
            rows.reserve(input.remaining());
            for _ in 0..row_count {
                read_row(&mut input, &mut rows, limits)?;
            }
            rows
        };
        input.finish()?;
        let shard = first_file.map(|first| Shard::new(first as usize, files));
        Ok(Self { split, shard, ..Self::new(dataset, version, Window::new(offset, length), rows) })
    }
}

fn put_rows(out: &mut Vec<u8>, rows: &Rows) {
    for row in 0..rows.count() {
        let terms = rows.row(row);
        out.extend((terms.len() as u32).to_le_bytes());
        for (layer, vector) in terms {
            out.extend(layer.to_le_bytes());
            out.extend(vector);
        }
    }
}

fn read_split(input: &mut Reader) -> Result<Split, FormatError> {
    let seed = input.array()?;
    let groups = input.u32()?;
    Ok(Split::new(seed, groups))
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
