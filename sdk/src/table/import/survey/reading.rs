//! Reads the cells of each row, on all cores, and hands the rows on in their order.
//!
//! The caller's thread walks the grid, and deals batches of rows to the workers in turn. They read
//! the cells. One more thread takes the batches back in the same turn, and visits their rows. The
//! walk waits while too much is on its way, so the text never piles up in memory.

use std::{
    mem,
    ops::ControlFlow,
    panic::resume_unwind,
    sync::mpsc::{Receiver, Sender, channel},
    thread::{self, Scope},
};

use super::realign::Realigner;
use crate::{
    input::{Grid, Row},
    table::import::{
        cores,
        error::Result,
        layout::{Layout, Role},
        numbers::{Cell, CellReader},
        purpose::Purpose,
    },
};

/// The memory at which a batch is full. It stays in a core's cache.
const BATCH_BYTES: usize = 512 << 10;

/// The memory for batches on their way, unless a single one takes more.
const UNDER_WAY_BYTES: usize = 8 << 20;

/// Visits each row below the header with its cells, until the visitor fails.
pub fn for_each_row(
    grid: &mut dyn Grid,
    layout: &Layout,
    reader: &CellReader,
    realigner: &mut Realigner,
    mut visit: impl FnMut(&Row, &[Cell]) -> Result<()> + Send,
) -> Result<()> {
    // Weights are few and secret, so they are not copied about.
    if layout.purpose == Purpose::Table && cores() > 1 {
        return thread::scope(|scope| on_all_cores(scope, grid, layout, reader, realigner, visit));
    }
    let mut cells = Vec::new();
    grid.try_for_each(|row| {
        if row.line < layout.start {
            return Ok(());
        }
        let row = realigner.align(row);
        read_cells(layout, reader, row, &mut cells);
        visit(row, &cells)
    })
}

/// The label and ignored columns read as empty, and cells outside the table are left out.
fn read_cells(layout: &Layout, reader: &CellReader, row: &Row, cells: &mut Vec<Cell>) {
    let columns = layout.columns.iter().enumerate().take(row.len());
    cells.clear();
    cells.reserve(columns.len());
    for (index, column) in columns {
        match column.role {
            Role::Label | Role::Ignored => cells.push(Cell::Empty),
            Role::Text | Role::Values => reader.read_onto(row, index, cells),
        }
    }
}

#[derive(Default)]
struct RowBlock {
    rows: Vec<(Row, Vec<Cell>)>,
    /// About the memory that it takes once its cells are read.
    bytes: usize,
}

fn on_all_cores<'scope>(
    scope: &'scope Scope<'scope, '_>,
    grid: &mut dyn Grid,
    layout: &'scope Layout,
    reader: &'scope CellReader,
    realigner: &mut Realigner,
    visit: impl FnMut(&Row, &[Cell]) -> Result<()> + Send + 'scope,
) -> Result<()> {
    let count = cores().min(UNDER_WAY_BYTES / BATCH_BYTES);
    let (workers, results): (_, Vec<_>) =
        (0..count).map(|_| start_worker(scope, layout, reader)).unzip();
    let (report, visited) = channel();
    let visitor = scope.spawn(move || visit_in_turn(&results, &report, visit));

    let mut dealer =
        Dealer { workers, visited, batch: RowBlock::default(), dealt: 0, under_way: 0 };
    let walked = grid.walk(&mut |row| {
        if row.line < layout.start {
            ControlFlow::Continue(())
        } else {
            dealer.add(realigner.align(row))
        }
    });
    dealer.finish();
    // The visitor has seen only rows above any fault that the walk met, so its error comes first.
    visitor.join().unwrap_or_else(|panic| resume_unwind(panic))?;
    Ok(walked?)
}

/// Gives the way in and the way out of a thread that reads cells.
fn start_worker<'scope>(
    scope: &'scope Scope<'scope, '_>,
    layout: &'scope Layout,
    reader: &'scope CellReader,
) -> (Sender<RowBlock>, Receiver<RowBlock>) {
    let (way_in, unread) = channel::<RowBlock>();
    let (read, way_out) = channel();
    scope.spawn(move || {
        for mut batch in unread {
            for (row, cells) in &mut batch.rows {
                read_cells(layout, reader, row, cells);
            }
            if read.send(batch).is_err() {
                return;
            }
        }
    });
    (way_in, way_out)
}

/// Reports the memory of each batch that it is done with.
fn visit_in_turn(
    results: &[Receiver<RowBlock>],
    report: &Sender<usize>,
    mut visit: impl FnMut(&Row, &[Cell]) -> Result<()>,
) -> Result<()> {
    for batch in results.iter().cycle().map_while(|worker| worker.recv().ok()) {
        for (row, cells) in batch.rows {
            visit(&row, &cells)?;
        }
        let _ = report.send(batch.bytes);
    }
    Ok(())
}

struct Dealer {
    workers: Vec<Sender<RowBlock>>,
    visited: Receiver<usize>,
    batch: RowBlock,
    dealt: usize,
    under_way: usize,
}

impl Dealer {
    /// Breaks once the visitor has failed.
    fn add(&mut self, row: &Row) -> ControlFlow<()> {
        let bytes = size_of::<(Row, Vec<Cell>)>() + row.bytes() + row.len() * size_of::<Cell>();
        while self.under_way > 0 && self.under_way + bytes > UNDER_WAY_BYTES {
            let Ok(freed) = self.visited.recv() else { return ControlFlow::Break(()) };
            self.under_way -= freed;
        }
        self.batch.rows.push((row.clone(), Vec::new()));
        self.batch.bytes += bytes;
        if self.batch.bytes >= BATCH_BYTES {
            self.deal();
        }
        ControlFlow::Continue(())
    }

    fn deal(&mut self) {
        self.under_way += self.batch.bytes;
        let worker = &self.workers[self.dealt % self.workers.len()];
        let _ = worker.send(mem::take(&mut self.batch));
        self.dealt += 1;
    }

    /// Deals the last rows, and lets the workers end.
    fn finish(mut self) {
        self.deal();
    }
}
