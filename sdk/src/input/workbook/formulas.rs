//! Tells the results of formulas from the zeros that stand in for them.
//!
//! A program that writes formulas without calculating them saves 0 for each, and marks the workbook
//! to be calculated when it is opened. Both signs together mean that the zeros are no results.
//! In xls and ods, such a program saves nothing for them.

use std::collections::BTreeMap;

use calamine::DataRef;
use memchr::memmem;
use zip::ZipArchive;

use crate::input::source::{Source, prefix};

/// More than the list of sheets and names takes.
const WORKBOOK_PART_BYTES: u64 = 64 << 20;

/// Whether the workbook is marked to be calculated when it is opened.
pub fn are_pending(source: &Source) -> bool {
    let Some(xml) = workbook_part(source) else { return false };
    let marks = [r#"fullCalcOnLoad="1""#, r#"fullCalcOnLoad="true""#];
    marks.iter().any(|mark| memmem::find(&xml, mark.as_bytes()).is_some())
}

fn workbook_part(source: &Source) -> Option<Vec<u8>> {
    let mut archive = ZipArchive::new(source.raw().ok()?).ok()?;
    let part = archive.by_name("xl/workbook.xml").ok()?;
    prefix(part, WORKBOOK_PART_BYTES).ok()
}

/// What the formulas of one sheet have saved.
#[derive(Default)]
pub struct Results {
    /// The first line with a formula in each column.
    lines: BTreeMap<usize, u64>,
    is_any_real: bool,
}

impl Results {
    pub fn add(&mut self, line: u64, column: usize, result: &DataRef) {
        self.lines.entry(column).or_insert(line);
        self.is_any_real |= match result {
            DataRef::Float(number) => *number != 0.0,
            DataRef::Int(number) => *number != 0,
            DataRef::DateTime(moment) => moment.as_f64() != 0.0,
            DataRef::Empty => false,
            _ => true,
        };
    }

    /// Each column that has formulas and the line of its first, if all results are zero or absent.
    pub fn stand_ins(self) -> Vec<(usize, u64)> {
        if self.is_any_real { Vec::new() } else { self.lines.into_iter().collect() }
    }
}
