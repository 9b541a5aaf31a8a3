//! Opens xlsx, xls and ods, and gives the cells of each in one form.

use std::ops::ControlFlow;

use calamine::{Data, DataRef, Ods, Reader, Sheets, Xls, XlsError, XlsOptions, Xlsx};

use super::{damaged, expansion};
use crate::input::{
    archive::{self, Kind},
    error::{Fault, Result, guarded},
    limits,
    source::{ReadSeek, Source, ZIP_MAGIC, prefix},
};

pub type Workbook<'a> = Sheets<Box<dyn ReadSeek + 'a>>;

pub struct Cell<'a> {
    /// From 1.
    pub line: u64,
    pub column: usize,
    pub value: DataRef<'a>,
    /// Known only for xlsx. The others have [`blank_formulas`].
    pub has_formula: bool,
}

/// Refuses a workbook that would expand to more than `limit` bytes.
pub fn open<'a>(source: &'a Source, limit: u64) -> Result<Workbook<'a>> {
    if prefix(source.raw()?, 4)? != ZIP_MAGIC {
        return guarded("workbook", || open_xls(source, limit));
    }
    let stored_bytes = source.stored_bytes()?;
    let mut archive = archive::open(source)?;
    let kind = archive::kind(&mut archive)?;
    let allowed = if kind == Kind::Xlsx { expansion::of_xlsx(stored_bytes) } else { limit };
    expansion::check_parts(&mut archive, allowed.min(limit))?;
    match kind {
        Kind::Xlsx => Ok(Sheets::Xlsx(Xlsx::new(source.raw()?).map_err(damaged)?)),
        Kind::Ods => {
            expansion::ods::check(&mut archive, limit)?;
            guarded("workbook", || Ok(Sheets::Ods(Ods::new(source.raw()?).map_err(damaged)?)))
        }
        Kind::Plain => Err(Fault::Unsupported("a zip archive inside another").into()),
    }
}

fn open_xls<'a>(source: &'a Source, limit: u64) -> Result<Workbook<'a>> {
    limits::check("bytes of content", source.stored_bytes()?, limit)?;
    expansion::xls::check(source, limit)?;
    let mut options = XlsOptions::default();
    options.max_cells = (limit / expansion::CELL_BYTES) as usize;
    match Xls::new_with_options(source.raw()?, options) {
        Ok(workbook) => Ok(Sheets::Xls(workbook)),
        Err(XlsError::Cfb(_) | XlsError::Password) => {
            let what = "an Office file that is no xls workbook, is damaged, or has a password";
            Err(Fault::Unsupported(what).into())
        }
        Err(XlsError::CellLimitExceeded { .. }) => Err(Fault::Hollow.into()),
        Err(other) => Err(damaged(other)),
    }
}

/// Visits the cells of a sheet in their order, until the visitor breaks or fails. It goes by the
/// cells that are there, never by the dimensions that the sheet claims.
pub fn walk(
    workbook: &mut Workbook,
    sheet: &str,
    mut visit: impl FnMut(Cell) -> Result<ControlFlow<()>>,
) -> Result<ControlFlow<()>> {
    if let Sheets::Xlsx(workbook) = workbook {
        let mut cells = workbook.worksheet_cells_reader(sheet).map_err(damaged)?;
        while let Some(cell) = cells.next_cell_with_formula_metadata().map_err(damaged)? {
            let line = u64::from(cell.pos.0) + 1;
            let column = cell.pos.1 as usize;
            let has_formula = cell.formula.is_some();
            if visit(Cell { line, column, value: cell.value, has_formula })?.is_break() {
                return Ok(ControlFlow::Break(()));
            }
        }
        return Ok(ControlFlow::Continue(()));
    }
    let range = workbook.worksheet_range(sheet).map_err(damaged)?;
    let (top, left) = range.start().unwrap_or_default();
    for (row, column, value) in range.used_cells() {
        let line = u64::from(top) + row as u64 + 1;
        let column = left as usize + column;
        if visit(Cell { line, column, value: borrowed(value), has_formula: false })?.is_break() {
            return Ok(ControlFlow::Break(()));
        }
    }
    Ok(ControlFlow::Continue(()))
}

/// The line and the column of each formula in a sheet of xls or ods, if none has a saved result.
pub fn blank_formulas(workbook: &mut Workbook, sheet: &str) -> Result<Vec<(u64, usize)>> {
    if let Sheets::Xlsx(_) = workbook {
        return Ok(Vec::new());
    }
    let formulas = workbook.worksheet_formula(sheet).map_err(damaged)?;
    let Some((top, left)) = formulas.start() else { return Ok(Vec::new()) };
    let values = workbook.worksheet_range(sheet).map_err(damaged)?;
    let mut places = Vec::new();
    for (row, column, _) in formulas.used_cells() {
        let place = (top + row as u32, left + column as u32);
        match values.get_value(place) {
            None | Some(Data::Empty) => {}
            Some(Data::String(text)) if text.is_empty() => {}
            Some(_) => return Ok(Vec::new()),
        }
        places.push((u64::from(place.0) + 1, place.1 as usize));
    }
    Ok(places)
}

fn borrowed(value: &Data) -> DataRef<'_> {
    match value {
        Data::Int(number) => DataRef::Int(*number),
        Data::Float(number) => DataRef::Float(*number),
        Data::String(text) => DataRef::SharedString(text),
        Data::Bool(truth) => DataRef::Bool(*truth),
        Data::DateTime(moment) => DataRef::DateTime(*moment),
        Data::DateTimeIso(text) => DataRef::DateTimeIso(text.clone()),
        Data::DurationIso(text) => DataRef::DurationIso(text.clone()),
        Data::Error(error) => DataRef::Error(error.clone()),
        Data::Empty => DataRef::Empty,
    }
}
