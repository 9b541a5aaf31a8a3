//! Reads a manifest, accepting only the one canonical encoding of each.

use std::collections::HashSet;

use super::{File, Kind, MAGIC, MAX_BYTES, MAX_FILE_BYTES, MAX_FILES, Manifest, Series, Sizes};
use crate::{
    Digest, Field, FormatError,
    codec::{Reader, at_most},
    name,
};

impl Manifest {
    /// Parses canonical bytes. Compare [`version`](Self::version) with the id that you expect.
    pub fn parse(bytes: Vec<u8>) -> Result<Self, FormatError> {
        let split = "split the dataset";
        at_most(bytes.len() as u64, MAX_BYTES, "the size of the manifest in bytes", split)?;
        let position = |input: &Reader| (bytes.len() - input.remaining()) as u32;
        let mut input = Reader::new(&bytes, "manifest");
        input.magic(MAGIC)?;
        let field = Field::from_code(input.u16()?)?;
        let kind = Kind::of(field);
        if kind.field() != field {
            return Err(FormatError::Invalid("a manifest of bytes names gf256 as its field"));
        }
        let count = input.u32()?;
        at_most(count.into(), MAX_FILES, "the number of files", split)?;
        if count == 0 {
            return Err(FormatError::Invalid("a dataset needs at least one file; add one"));
        }

        let mut labels = Vec::new();
        if kind == Kind::Table {
            for _ in 0..=input.u32()? {
                labels.push(position(&input));
                input.text()?;
            }
        }

        let (mut entries, mut sizes) = (Vec::new(), Vec::new());
        let (mut previous, mut seen) = ("", HashSet::new());
        for _ in 0..count {
            entries.push(position(&input));
            let file = entry(&mut input, kind)?;
            at_most(file.size, MAX_FILE_BYTES, "the size of a file in bytes", "split the file")?;
            let repeated = match file.series {
                Some(series) => {
                    check_series(&file, series, labels.len() - 1)?;
                    !seen.insert(file.name)
                }
                None => {
                    name::check_file(file.name)?;
                    file.name == previous
                }
            };
            if repeated {
                return Err(name::refuse(file.name, "is given twice; rename or remove one"));
            }
            if file.series.is_none() && file.name < previous {
                return Err(name::refuse(file.name, "is out of order; sort names by their bytes"));
            }
            previous = file.name;
            sizes.push(file.size);
        }
        input.finish()?;
        let (version, sizes) = (Digest::of(&bytes), Sizes::new(sizes));
        Ok(Self { bytes, version, kind, entries, labels, sizes })
    }
}

pub(super) fn entry<'a>(input: &mut Reader<'a>, kind: Kind) -> Result<File<'a>, FormatError> {
    let (name, size, hash) = (input.text()?, input.u64()?, input.digest()?);
    let mut series = None;
    if kind == Kind::Table {
        let (scale, bound) = (input.u16()? as i16, input.u64()?);
        let missing = match input.u8()? {
            0 => &[],
            1 if size > 0 => input.bytes(size.div_ceil(64) as usize)?,
            _ => {
                return Err(FormatError::Invalid("a series has an unknown mark for missing cells"));
            }
        };
        series = Some(Series { scale, bound, missing });
    }
    Ok(File { name, size, hash, series })
}

fn check_series(file: &File, series: Series, rows: usize) -> Result<(), FormatError> {
    name::check_series(file.name)?;
    let stray_bits = (rows..series.missing.len() * 8).any(|row| series.is_missing(row));
    let needless_map = !series.missing.is_empty() && series.missing.iter().all(|&byte| byte == 0);
    if file.size != rows as u64 * 8 {
        Err(name::refuse(file.name, "is a series of the wrong length; give one value a label"))
    } else if stray_bits || needless_map {
        Err(name::refuse(file.name, "has a map of missing cells that is not canonical"))
    } else {
        Ok(())
    }
}
