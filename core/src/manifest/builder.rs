//! Writes a manifest's canonical bytes.

use super::{MAGIC, Manifest, Series};
use crate::{Digest, FormatError, Kind, codec::put_text, name};

/// Where the number of files stands, after the magic and the field.
const COUNT: usize = 6;

/// Builds a [`Manifest`] one file at a time.
#[derive(Debug)]
pub struct ManifestBuilder {
    bytes: Vec<u8>,
    count: u32,
    rows: u64,
    kind: Kind,
}

impl ManifestBuilder {
    /// Starts a manifest of bytes or symbols. Add its files in the order of their names' bytes.
    pub fn new(kind: Kind) -> Self {
        let mut bytes = MAGIC.to_vec();
        bytes.extend(kind.field().code().to_le_bytes());
        bytes.extend([0; 4]);
        Self { bytes, count: 0, rows: 0, kind }
    }

    /// Starts a manifest of a table, with a label for each row.
    pub fn table<'a>(
        label_name: &str,
        labels: impl ExactSizeIterator<Item = &'a str>,
    ) -> Result<Self, FormatError> {
        let mut builder = Self { rows: labels.len() as u64, ..Self::new(Kind::Table) };
        builder.bytes.extend((labels.len() as u32).to_le_bytes());
        put_text(&mut builder.bytes, label_name)?;
        for label in labels {
            put_text(&mut builder.bytes, label)?;
        }
        Ok(builder)
    }

    /// Adds a file.
    pub fn file(&mut self, name: &str, size: u64, hash: Digest) -> Result<(), FormatError> {
        name::check_series(name)?;
        put_text(&mut self.bytes, name)?;
        self.bytes.extend(size.to_le_bytes());
        self.bytes.extend(hash.as_bytes());
        self.count = self.count.saturating_add(1);
        Ok(())
    }

    /// Adds a series to a table. Its map of missing cells may stop after the last missing one.
    pub fn series(&mut self, name: &str, hash: Digest, series: Series) -> Result<(), FormatError> {
        self.file(name, self.rows * 8, hash)?;
        self.bytes.extend(series.scale.to_le_bytes());
        self.bytes.extend(series.bound.to_le_bytes());
        let has_missing = series.missing.iter().any(|&byte| byte != 0);
        self.bytes.push(has_missing.into());
        if has_missing {
            let end = self.bytes.len() + self.rows.div_ceil(8) as usize;
            self.bytes.extend(series.missing);
            self.bytes.resize(end, 0);
        }
        Ok(())
    }

    /// Checks the whole, as a replica will.
    pub fn finish(mut self) -> Result<Manifest, FormatError> {
        if !self.kind.is_folder() && !self.kind.has_series() {
            return Err(FormatError::Invalid("this kind of dataset has no manifest"));
        }
        self.bytes[COUNT..][..4].copy_from_slice(&self.count.to_le_bytes());
        self.bytes.shrink_to_fit();
        Manifest::parse(self.bytes)
    }
}
