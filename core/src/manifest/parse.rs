//! Reads a manifest, accepting only the one canonical encoding of each.

use std::{cmp::Ordering, collections::HashSet};

use super::{File, MAGIC, MAX_BYTES, MAX_FILE_BYTES, MAX_FILES, Manifest, Series};
use crate::{
    Digest, Field, FormatError, Kind,
    codec::{Reader, at_most},
    internal::Dimensions,
    name,
};

const SPLIT: &str = "split the dataset";

impl Manifest {
    /// Parses canonical bytes. Compare [`version`](Self::version) with the id that you expect.
    pub fn parse(bytes: Vec<u8>) -> Result<Self, FormatError> {
        at_most(bytes.len() as u64, MAX_BYTES, "the size of the manifest in bytes", SPLIT)?;
        let position = |input: &Reader| (bytes.len() - input.remaining()) as u32;
        let mut input = Reader::new(&bytes, "manifest");
        input.magic(MAGIC)?;
        let kind = kind(&mut input)?;
        let count = file_count(&mut input)?;

        let mut labels = Vec::new();
        if kind.has_series() {
            let rows = input.u32()?;
            // A label takes at least the two bytes of its length.
            labels.reserve_exact((rows as usize).min(input.remaining() / 2) + 1);
            // The name of the label column comes first.
            for _ in 0..=rows {
                labels.push(position(&input));
                input.skip_text()?;
            }
        }

        let mut entries = Vec::new();
        let mut sizes = Vec::new();
        let mut previous_path = "";
        let mut series_names = HashSet::new();
        for _ in 0..count {
            entries.push(position(&input));
            let file = entry(&mut input, kind)?;
            at_most(file.size, MAX_FILE_BYTES, "the size of a file in bytes", "split the file")?;
            if let Some(series) = file.series {
                check_series(&file, series, labels.len() - 1)?;
                if !series_names.insert(file.name) {
                    return Err(given_twice(file.name));
                }
            } else {
                check_path(file.name, previous_path)?;
                previous_path = file.name;
            }
            sizes.push(file.size);
        }
        input.finish()?;
        let version = Digest::of(&bytes);
        let dimensions = Dimensions::new(kind, sizes);
        Ok(Self { bytes, version, dimensions, entries, labels })
    }
}

fn kind(input: &mut Reader) -> Result<Kind, FormatError> {
    let field = Field::from_code(input.u16()?)?;
    let kind = Kind::of(field);
    if kind.field() != field {
        return Err(FormatError::Invalid("a manifest of bytes names gf256 as its field"));
    }
    Ok(kind)
}

fn file_count(input: &mut Reader) -> Result<u32, FormatError> {
    let count = input.u32()?;
    at_most(count.into(), MAX_FILES, "the number of files", SPLIT)?;
    if count == 0 {
        return Err(FormatError::Invalid("a dataset needs at least one file; add one"));
    }
    Ok(count)
}

pub(super) fn entry<'a>(input: &mut Reader<'a>, kind: Kind) -> Result<File<'a>, FormatError> {
    let name = input.text()?;
    let size = input.u64()?;
    let hash = input.digest()?;
    let series = if kind.has_series() { Some(series(input, size)?) } else { None };
    Ok(File { name, size, hash, series })
}

fn series<'a>(input: &mut Reader<'a>, size: u64) -> Result<Series<'a>, FormatError> {
    let scale = input.u16()? as i16;
    let bound = input.u64()?;
    let missing = match input.u8()? {
        0 => &[],
        1 if size > 0 => input.bytes(size.div_ceil(64) as usize)?,
        _ => return Err(FormatError::Invalid("a series has an unknown mark for missing cells")),
    };
    Ok(Series { scale, bound, missing })
}

fn given_twice(name: &str) -> FormatError {
    name::refuse(name, "is given twice; rename or remove one")
}

fn check_path(path: &str, previous: &str) -> Result<(), FormatError> {
    name::check_file(path)?;
    match path.cmp(previous) {
        Ordering::Greater => Ok(()),
        Ordering::Equal => Err(given_twice(path)),
        Ordering::Less => Err(name::refuse(path, "is out of order; sort names by their bytes")),
    }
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
