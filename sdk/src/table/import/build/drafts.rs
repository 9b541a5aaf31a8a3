//! The values of a grid, gathered into series row by row.

use std::{iter, mem, panic::resume_unwind, thread};

use crate::table::{
    Decimal,
    import::{cores, options::Orientation},
    series::{Series, SeriesBuilder},
};

pub struct Drafts {
    orientation: Orientation,
    /// The label of each row.
    pub labels: Vec<String>,
    /// The line of each series, where they are rows.
    pub lines: Vec<u64>,
    pub builders: Vec<SeriesBuilder>,
}

impl Drafts {
    /// Takes all its room at once, since series that grew side by side would leave holes in the heap.
    pub fn new(orientation: Orientation, rows: usize, columns: usize) -> Self {
        let builders = match orientation {
            Orientation::Columns => {
                iter::repeat_with(|| SeriesBuilder::with_capacity(rows)).take(columns).collect()
            }
            Orientation::Rows => Vec::with_capacity(rows),
        };
        Self { orientation, labels: Vec::with_capacity(rows), lines: Vec::new(), builders }
    }

    pub fn push(
        &mut self,
        line: u64,
        label: String,
        values: impl ExactSizeIterator<Item = Option<Decimal>>,
    ) {
        self.labels.push(label);
        match self.orientation {
            Orientation::Columns => {
                for (builder, value) in self.builders.iter_mut().zip(values) {
                    builder.push(value);
                }
            }
            Orientation::Rows => {
                let mut builder = SeriesBuilder::with_capacity(values.len());
                for value in values {
                    builder.push(value);
                }
                self.builders.push(builder);
                self.lines.push(line);
            }
        }
    }
}

/// Finishes each builder under its name, on all cores.
pub fn finish(
    mut builders: Vec<SeriesBuilder>,
    mut names: Vec<String>,
) -> impl Iterator<Item = Series> {
    let share = builders.len().div_ceil(cores()).max(1);
    let shares: Vec<_> = thread::scope(|scope| {
        let mut workers = Vec::new();
        for (builders, names) in builders.chunks_mut(share).zip(names.chunks_mut(share)) {
            workers.push(scope.spawn(move || finish_share(builders, names)));
        }
        let outcomes = workers.into_iter().map(|worker| worker.join());
        outcomes.map(|outcome| outcome.unwrap_or_else(|panic| resume_unwind(panic))).collect()
    });
    shares.into_iter().flatten()
}

fn finish_share(builders: &mut [SeriesBuilder], names: &mut [String]) -> Vec<Series> {
    let named = builders.iter_mut().zip(names);
    named.map(|(builder, name)| mem::take(builder).finish(mem::take(name))).collect()
}
