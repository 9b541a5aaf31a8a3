//! xlsx workbooks: picks a sheet, and streams its cells as rows of text.

use std::{
    io::{self, Read},
    ops::ControlFlow,
};

use calamine::{DataRef, ExcelDateTime, Reader, SheetType, SheetVisible, Xlsx};
use zip::ZipArchive;

use super::{
    Limits, Options,
    error::{Error, Fault, Result},
    number::Number,
    row::{Grid, Parting, Row},
    source::{ReadSeek, Source},
    summary::listed,
};
use crate::table::text::{Quoted, fold, shortened};

/// The columns of a worksheet, A to XFD.
const COLUMNS: usize = 1 << 14;

pub(super) struct Sheet<'a> {
    workbook: Xlsx<Box<dyn ReadSeek + 'a>>,
    options: &'a Options,
    name: String,
    note: Option<String>,
}

impl<'a> Sheet<'a> {
    pub fn new(source: &'a Source, options: &'a Options) -> Result<Self> {
        check_expansion(source, options.limits.bytes / 16)?;
        let workbook = Xlsx::new(source.raw()?).map_err(damaged)?;
        let mut sheet = Self { workbook, options, name: String::new(), note: None };
        sheet.name = match &options.sheet {
            Some(name) => sheet.find(name)?,
            None => sheet.choose()?,
        };
        Ok(sheet)
    }

    fn find(&self, name: &str) -> Result<String> {
        let names = self.workbook.sheet_names();
        let folded = fold(name);
        let found = names.iter().find(|other| fold(other) == folded);
        found.cloned().ok_or_else(|| {
            let sheets = listed(names.iter().map(|name| Quoted(name))).unwrap_or_default();
            Fault::UnknownSheet { name: name.into(), sheets }.into()
        })
    }

    /// The first sheet that is no cover page: it has a fair share of the workbook's numbers.
    fn choose(&mut self) -> Result<String> {
        const CANDIDATES: usize = 64;
        let sheets = self.workbook.sheets_metadata().iter();
        let names: Vec<_> = sheets
            .filter(|sheet| sheet.typ == SheetType::WorkSheet)
            .filter(|sheet| sheet.visible == SheetVisible::Visible)
            .map(|sheet| sheet.name.clone())
            .collect();
        if let [only] = names.as_slice() {
            return Ok(only.clone());
        }
        let counts = names.iter().take(CANDIDATES).map(|name| self.count_numbers(name));
        let counts = counts.collect::<Result<Vec<_>>>()?;
        let most = counts.iter().max().ok_or(Fault::NoNumbers)?;
        let chosen = &names[counts.iter().position(|count| count * 4 >= *most).unwrap_or(0)];
        let others = listed(names.iter().filter(|name| *name != chosen).map(|name| Quoted(name)));
        self.note = others.map(|others| {
            format!("read the sheet {}, and left out {others} (see --sheet)", Quoted(chosen))
        });
        Ok(chosen.clone())
    }

    /// How many of a sheet's first cells are numbers.
    fn count_numbers(&mut self, name: &str) -> Result<usize> {
        let mut cells = self.workbook.worksheet_cells_reader(name).map_err(damaged)?;
        let mut count = 0;
        for _ in 0..10_000 {
            let Some(cell) = cells.next_cell().map_err(damaged)? else { break };
            count += usize::from(match cell.get_value() {
                DataRef::Int(_) | DataRef::Float(_) => true,
                DataRef::String(text) => Number::read(text).is_some(),
                DataRef::SharedString(text) => Number::read(text).is_some(),
                _ => false,
            });
        }
        Ok(count)
    }
}

impl Grid for Sheet<'_> {
    /// Goes by the cells that are there, never by the dimensions that the sheet claims.
    fn walk(&mut self, visit: &mut dyn FnMut(&Row) -> Result<ControlFlow<()>>) -> Result<()> {
        let Options { limits, skip_rows, .. } = self.options;
        let mut cells = self.workbook.worksheet_cells_reader(&self.name).map_err(damaged)?;
        let mut row = Row::default();
        let (mut present, mut spanned, mut bytes) = (0, 0, 0);

        while let Some(cell) = cells.next_cell_with_formula_metadata().map_err(damaged)? {
            let (line, column) = (u64::from(cell.pos.0) + 1, cell.pos.1 as usize);
            let empty = cell.value == DataRef::Empty;
            if line <= skip_rows.unwrap_or(0) || (empty && cell.formula.is_none()) {
                continue;
            } else if empty {
                return Err(Fault::Uncalculated.at(line));
            } else if (line, column) < (row.line, row.len()) || column >= COLUMNS {
                return Err(damaged("its cells are out of order"));
            }
            if line > row.line {
                if !row.is_blank() && visit(&row)?.is_break() {
                    return Ok(());
                }
                row.after_blank = row.is_blank() || line > row.line + 1;
                row.line = line;
                row.clear();
            }
            let (length, size) = (row.len(), row.bytes());
            (length..column).for_each(|_| row.push(""));
            push(&mut row, &cell.value);

            // A far column or a shared string costs the file a few bytes, and us many.
            present += 1;
            spanned += (row.len() - length) as u64;
            bytes += (row.bytes() - size) as u64;
            Fault::limit("bytes in a row", row.bytes() as u64, Limits::ROW_BYTES as u64)?;
            Fault::limit("bytes of text", bytes, limits.bytes / 16)?;
            Fault::hollow(spanned, present)?;
        }
        if row.is_blank() { Ok(()) } else { visit(&row).map(drop) }
    }

    fn parting(&self) -> Parting {
        Parting::Position
    }

    fn note(&self) -> Option<String> {
        self.note.clone()
    }
}

/// Inflates every part once, since the sizes that an archive declares need not be true.
fn check_expansion(source: &Source, limit: u64) -> Result<()> {
    let mut archive = ZipArchive::new(source.raw()?).map_err(damaged)?;
    if archive.index_for_name("[Content_Types].xml").is_none() {
        return Err(Fault::Unsupported("a zip archive, but not an xlsx workbook").into());
    }
    let mut total = 0;
    for index in 0..archive.len() {
        let part = archive.by_index(index).map_err(damaged)?;
        total += io::copy(&mut part.take(limit - total + 1), &mut io::sink()).map_err(damaged)?;
        Fault::limit("bytes of content", total, limit)?;
    }
    Ok(())
}

fn damaged(cause: impl ToString) -> Error {
    Fault::Workbook(shortened(&cause.to_string(), 200).into_owned()).into()
}

fn push(row: &mut Row, value: &DataRef) {
    match value {
        DataRef::Float(number) => row.push_number(number),
        DataRef::Int(number) => row.push_number(number),
        DataRef::String(text) | DataRef::DurationIso(text) => row.push(text),
        DataRef::SharedString(text) => row.push(text),
        DataRef::DateTime(moment) => row.push(&iso(moment)),
        DataRef::DateTimeIso(text) => row.push(text.strip_suffix("T00:00:00").unwrap_or(text)),
        DataRef::Bool(truth) => row.push(if *truth { "TRUE" } else { "FALSE" }),
        DataRef::Error(error) => row.push(&error.to_string()),
        DataRef::Empty => row.push(""),
    }
}

/// A date, a time of day or both, without the parts that are zero.
fn iso(moment: &ExcelDateTime) -> String {
    let (year, month, day, hour, minute, second, milli) = moment.to_ymd_hms_milli();
    let date = format!("{year:04}-{month:02}-{day:02}");
    let fraction = if milli == 0 { String::new() } else { format!(".{milli:03}") };
    let time = |hours| format!("{hours:02}:{minute:02}:{second:02}{fraction}");
    match moment.as_f64() {
        days if moment.is_duration() || (0.0..1.0).contains(&days) => {
            time((days * 24.0 + 1e-7).floor() as i64)
        }
        _ if (hour, minute, second, milli) == (0, 0, 0, 0) => date,
        _ => format!("{date}T{}", time(hour.into())),
    }
}
