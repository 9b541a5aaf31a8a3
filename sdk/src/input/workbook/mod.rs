//! Workbooks: picks a sheet, and streams its cells as rows of text.

mod book;
mod expansion;
mod formulas;
mod value;

use std::ops::ControlFlow;

use calamine::{DataRef, DataType, Reader, SheetType, SheetVisible};

use super::{
    error::{Error, Fault, Result},
    grid::{Assumption, Grid, Parting},
    limits,
    listing::listed,
    options::Options,
    row::Row,
    source::Source,
};
use crate::text::{Quoted, fold, shortened};
use book::{Cell, Workbook};

/// The columns of a worksheet, A to XFD.
const COLUMNS: usize = 1 << 14;
/// A sheet is chosen among this many, by this many cells of each.
const SHEETS_SAMPLED: usize = 64;
const CELLS_SAMPLED: usize = 10_000;

pub struct Sheet<'a> {
    workbook: Workbook<'a>,
    name: String,
    skip_rows: u64,
    byte_limit: u64,
    assumption: Option<Assumption>,
    has_pending_formulas: bool,
    uncalculated: Vec<(usize, u64)>,
}

impl<'a> Sheet<'a> {
    /// Unless the options name the sheet, it is chosen by its values: the cells that are numbers,
    /// and the text that `is_value` accepts.
    pub fn new(source: &'a Source, options: Options, is_value: fn(&str) -> bool) -> Result<Self> {
        // Lower than for text, since a workbook's strings are held in memory.
        let byte_limit = options.byte_limit / 16;
        let has_pending_formulas = formulas::are_pending(source);
        let mut workbook = book::open(source, byte_limit)?;
        let (name, assumption) = match options.sheet {
            Some(name) => (find(&workbook, name)?, None),
            None => choose(&mut workbook, is_value)?,
        };
        Ok(Self {
            workbook,
            name,
            skip_rows: options.skip_rows,
            byte_limit,
            assumption,
            has_pending_formulas,
            uncalculated: Vec::new(),
        })
    }
}

impl Grid for Sheet<'_> {
    fn walk(&mut self, visit: &mut dyn FnMut(&Row) -> ControlFlow<()>) -> Result<()> {
        let mut row = Row::default();
        let mut cells_present = 0;
        let mut cells_spanned = 0;
        let mut text_bytes = 0;
        let mut results = formulas::Results::default();

        let flow = book::walk(&mut self.workbook, &self.name, |cell| {
            let Cell { line, column, has_formula, .. } = cell;
            let empty = cell.value == DataRef::Empty;
            if line <= self.skip_rows || (empty && !has_formula) {
                return Ok(ControlFlow::Continue(()));
            } else if empty {
                return Err(Fault::Uncalculated.at(line));
            } else if (line, column) < (row.line, row.len()) || column >= COLUMNS {
                return Err(damaged("its cells are out of order"));
            }
            if self.has_pending_formulas && has_formula {
                results.add(line, column, &cell.value);
            }
            if line > row.line {
                if !row.is_blank() && visit(&row).is_break() {
                    return Ok(ControlFlow::Break(()));
                }
                row.after_blank = row.is_blank() || line > row.line + 1;
                row.line = line;
                row.clear();
            }
            let cells_before = row.len();
            let bytes_before = row.bytes();
            while row.len() < column {
                row.push("");
            }
            limits::check_room(row.bytes(), cell.value.get_string().map_or(0, str::len))?;
            value::push(&mut row, &cell.value);

            // A far column or a shared string costs the file a few bytes, and us many.
            cells_present += 1;
            cells_spanned += (row.len() - cells_before) as u64;
            text_bytes += (row.bytes() - bytes_before) as u64;
            limits::check("bytes of text", text_bytes, self.byte_limit)?;
            limits::check_density(cells_spanned, cells_present)?;
            Ok(ControlFlow::Continue(()))
        })?;
        if flow.is_break() {
            return Ok(());
        }
        if !row.is_blank() {
            // After the last row there is nothing to break off.
            let _ = visit(&row);
        }
        for (line, column) in book::blank_formulas(&mut self.workbook, &self.name)? {
            if line > self.skip_rows {
                results.add(line, column, &DataRef::Empty);
            }
        }
        self.uncalculated = results.stand_ins();
        Ok(())
    }

    fn preamble(&mut self, end: u64) -> Vec<(u64, String)> {
        let mut preamble = Vec::new();
        let skip_rows = std::mem::take(&mut self.skip_rows);
        let _ = self.walk(&mut |row| {
            if row.line >= end.min(limits::PREAMBLE_LINES) {
                return ControlFlow::Break(());
            }
            if row.bytes() + row.len() <= limits::PREAMBLE_LINE_BYTES {
                preamble.push((row.line, row.iter().collect::<Vec<_>>().join(" ")));
            }
            ControlFlow::Continue(())
        });
        self.skip_rows = skip_rows;
        preamble
    }

    fn uncalculated(&self) -> &[(usize, u64)] {
        &self.uncalculated
    }

    fn parting(&self) -> Parting {
        Parting::Position
    }

    fn assumption(&self) -> Option<Assumption> {
        self.assumption.clone()
    }
}

/// The workbook's own spelling of a sheet's name.
fn find(workbook: &Workbook, name: &str) -> Result<String> {
    let names = workbook.sheet_names();
    let folded = fold(name);
    if let Some(found) = names.iter().find(|other| fold(other) == folded) {
        return Ok(found.clone());
    }
    let sheets = listed(names.iter().map(|name| Quoted(name))).unwrap_or_default();
    Err(Fault::UnknownSheet { name: name.into(), sheets }.into())
}

/// The first sheet that is no cover page: it has a fair share of the workbook's values.
fn choose(
    workbook: &mut Workbook,
    is_value: fn(&str) -> bool,
) -> Result<(String, Option<Assumption>)> {
    let names = visible_worksheets(workbook);
    if let [only] = names.as_slice() {
        return Ok((only.clone(), None));
    }
    let mut counts = Vec::new();
    for name in names.iter().take(SHEETS_SAMPLED) {
        counts.push(count_values(workbook, name, is_value)?);
    }
    let most = *counts.iter().max().ok_or(Fault::NoSheet)?;
    // A cover has a few numbers, such as a year. Data with a quarter of the most is no cover.
    let index = counts.iter().position(|count| count * 4 >= most).unwrap_or(0);
    let chosen = &names[index];
    let others = names.iter().filter(|name| *name != chosen);
    let others = listed(others.map(|name| Quoted(name)));
    let assumption = others.map(|others| Assumption::Sheet { chosen: chosen.clone(), others });
    Ok((chosen.clone(), assumption))
}

fn visible_worksheets(workbook: &Workbook) -> Vec<String> {
    let sheets = workbook.sheets_metadata().iter();
    sheets
        .filter(|sheet| sheet.typ == SheetType::WorkSheet)
        .filter(|sheet| sheet.visible == SheetVisible::Visible)
        .map(|sheet| sheet.name.clone())
        .collect()
}

/// How many of a sheet's first cells are values.
fn count_values(workbook: &mut Workbook, name: &str, is_value: fn(&str) -> bool) -> Result<usize> {
    let mut count = 0;
    let mut seen = 0;
    let _ = book::walk(workbook, name, |cell| {
        let counts = match &cell.value {
            DataRef::Int(_) | DataRef::Float(_) => true,
            DataRef::String(text) => is_value(text),
            DataRef::SharedString(text) => is_value(text),
            _ => false,
        };
        count += usize::from(counts);
        seen += 1;
        Ok(if seen < CELLS_SAMPLED { ControlFlow::Continue(()) } else { ControlFlow::Break(()) })
    })?;
    Ok(count)
}

fn damaged(cause: impl ToString) -> Error {
    let cause = shortened(&cause.to_string(), 200).into_owned();
    Fault::DamagedWorkbook(cause).into()
}
