//! Two-dimensional NumPy arrays. Series and rows are named by their indices, from 0.

use std::{
    fmt::Write,
    io::{self, BufReader, Read},
};

use crate::{
    input::{Source, half, limits, prefix},
    table::{
        Decimal, Table,
        import::{
            error::{Fault, Result},
            options::{Label, Limits, Options, Orientation, Setting},
            summary::Summary,
        },
        series::SeriesBuilder,
    },
};

struct Header {
    element: Element,
    shape: [usize; 2],
    /// Whether it is stored column by column.
    fortran_order: bool,
}

#[derive(Clone, Copy)]
struct Element {
    /// NumPy's letter for it.
    kind: u8,
    size: usize,
    big_endian: bool,
}

pub fn table(source: &Source, options: &Options) -> Result<(Table, Summary)> {
    if matches!(options.label, Label::Column(_)) || !options.ignore.is_empty() {
        return Err(Fault::NamedColumnInArray.into());
    }
    if !options.values.is_empty() {
        return Err(Fault::Inapplicable(Setting::Values).into());
    }
    if !options.pivot.is_empty() {
        return Err(Fault::Inapplicable(Setting::Pivot).into());
    }
    if options.skip_rows.is_some_and(|rows| rows > 0) {
        return Err(Fault::Inapplicable(Setting::SkipRows(None)).into());
    }
    let Header { element, shape, fortran_order } = checked_header(source, &options.limits)?;
    let series_axis = usize::from(options.series == Orientation::Columns);
    let series = shape[series_axis];
    let rows = shape[1 - series_axis];
    limits::check("series", series as u64, Limits::SERIES)?;
    limits::check("rows", rows as u64, Limits::LABEL_BYTES / 12)?;

    let sentinels: Vec<Decimal> = options.na.iter().filter_map(|mark| mark.parse().ok()).collect();
    let mut reader = BufReader::with_capacity(1 << 16, source.reader(options.limits.bytes)?);
    Header::read(&mut reader)?;
    let mut builders: Vec<_> = (0..series).map(|_| SeriesBuilder::with_capacity(rows)).collect();
    let mut text = String::new();
    for position in 0..series * rows {
        let index = match fortran_order {
            false => [position / shape[1], position % shape[1]],
            true => [position % shape[0], position / shape[0]],
        };
        element.read(&mut reader, &mut text)?;
        let value = match text.parse() {
            Ok(value) => Some(value).filter(|value| !sentinels.contains(value)),
            Err(_) if text == "NaN" || options.na.contains(&text) => None,
            Err(_) => return Err(Fault::Infinite { row: index[0], column: index[1] }.into()),
        };
        builders[index[series_axis]].push(value);
    }

    let labels = (0..rows).map(|row| row.to_string());
    let mut table = Table::new("index", labels).with_room(series);
    for (index, builder) in builders.into_iter().enumerate() {
        table.insert(builder.finish(index.to_string()))?;
    }
    let summary = Summary::new(&table, "labelled by index", Vec::new(), options);
    Ok((table, summary))
}

/// The header, once the file is seen to hold just the data that it claims.
fn checked_header(source: &Source, limits: &Limits) -> Result<Header> {
    let mut reader = source.reader(limits.bytes)?;
    let header = Header::read(&mut reader)?;
    let cells = (header.shape[0] as u64).saturating_mul(header.shape[1] as u64);
    if cells == 0 {
        return Err(Fault::Array("is empty").into());
    }
    limits::check("cells", cells, limits.cells)?;
    let data_bytes = io::copy(&mut reader, &mut io::sink())?;
    if data_bytes != cells.saturating_mul(header.element.size as u64) {
        return Err(Fault::Array("is not of the size that its header states").into());
    }
    Ok(header)
}

impl Header {
    /// Reads the magic, the version, and a dictionary in Python's notation.
    fn read(reader: &mut impl Read) -> Result<Self> {
        let damaged = || Fault::Array("has a damaged header");
        let length_bytes = match prefix(&mut *reader, 8)?.get(6) {
            Some(1) => 2,
            Some(2 | 3) => 4,
            _ => return Err(damaged().into()),
        };
        let length = little_endian(&prefix(&mut *reader, length_bytes)?);
        let text = prefix(reader, length.min(1 << 16))?;
        let text = String::from_utf8_lossy(&text).replace('"', "'").replace(' ', "");
        let after = |key| text.split_once(key).map(|(_, rest)| rest).ok_or_else(damaged);

        let element =
            Element::parse(after("'descr':")?).ok_or(Fault::Array("is not of numbers"))?;
        let (shape, _) = after("'shape':(")?.split_once(')').ok_or_else(damaged)?;
        let lengths = shape.split_terminator(',').map(|n| n.trim_end_matches('L').parse().ok());
        let shape = lengths.collect::<Option<Vec<usize>>>().ok_or_else(damaged)?;
        let shape = shape.try_into().map_err(|_| Fault::Array("is not two-dimensional"))?;
        let fortran_order = after("'fortran_order':")?.starts_with("True");
        Ok(Self { element, shape, fortran_order })
    }
}

impl Element {
    /// Reads a type such as `'<f8'`.
    fn parse(text: &str) -> Option<Self> {
        let &[b'\'', order @ (b'<' | b'>' | b'|'), kind, size, b'\'', ..] = text.as_bytes() else {
            return None;
        };
        let known = matches!(
            (kind, size),
            (b'i' | b'u', b'1' | b'2' | b'4' | b'8') | (b'f', b'2' | b'4' | b'8') | (b'b', b'1')
        );
        known.then(|| Self { kind, size: usize::from(size - b'0'), big_endian: order == b'>' })
    }

    /// Reads one element, and prints it in the fewest digits that identify it.
    fn read(self, reader: &mut impl Read, text: &mut String) -> io::Result<()> {
        let bytes = &mut [0; 8][..self.size];
        reader.read_exact(bytes)?;
        if self.big_endian {
            bytes.reverse();
        }
        let bits = little_endian(bytes);
        let spare = 64 - 8 * self.size;
        text.clear();
        let written = match (self.kind, self.size) {
            (b'f', 2) => write!(text, "{:e}", half::shortest(bits as u16)),
            (b'f', 4) => write!(text, "{:e}", f32::from_bits(bits as u32)),
            (b'f', _) => write!(text, "{:e}", f64::from_bits(bits)),
            (b'i', _) => write!(text, "{}", ((bits << spare) as i64) >> spare),
            _ => write!(text, "{bits}"),
        };
        written.map_err(io::Error::other)
    }
}

fn little_endian(bytes: &[u8]) -> u64 {
    bytes.iter().rfold(0, |value, &byte| value << 8 | u64::from(byte))
}
