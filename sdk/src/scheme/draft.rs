//! One function's rows and the way back from their answers, as a scheme builds them.

use blindsum_core::Vector;
use zeroize::{DefaultIsZeroes, Zeroizing};

use super::random::Random;

/// Terms: each a layer with its vector.
pub(super) type Row = Vec<(u32, Vector)>;

/// Names one row of one replica.
#[derive(Clone, Copy, Default)]
pub(super) struct RowId {
    pub replica: usize,
    pub row: usize,
}

/// One step of decoding: add `coefficient` times the answer to `source` to a layer of the result.
#[derive(Clone, Copy, Default)]
pub(super) struct Step {
    pub layer: u32,
    pub source: RowId,
    pub coefficient: u128,
}

impl DefaultIsZeroes for Step {}

pub(super) struct Draft {
    /// The rows of each replica.
    pub shares: Vec<Vec<Row>>,
    pub steps: Zeroizing<Vec<Step>>,
}

impl Draft {
    pub fn new(replicas: usize) -> Self {
        Self { shares: vec![Vec::new(); replicas], steps: Zeroizing::default() }
    }

    pub fn ask(&mut self, replica: usize, row: Row) -> RowId {
        self.shares[replica].push(row);
        RowId { replica, row: self.shares[replica].len() - 1 }
    }

    /// Notes that `layer` of the result is this combination of answers.
    pub fn solve(&mut self, layer: u32, parts: impl IntoIterator<Item = (u128, RowId)>) {
        let step = |(coefficient, source)| Step { layer, source, coefficient };
        self.steps.extend(parts.into_iter().map(step));
    }

    /// Renames the layers by a uniform permutation, then sorts terms and rows by their new layers,
    /// which leaves no trace of the order in which they were built.
    pub fn shuffle(&mut self, layers: u32, random: &mut dyn Random) {
        let renamed = permutation(layers, random);
        let mut moved = Zeroizing::new(Vec::new());
        for share in &mut self.shares {
            for row in share.iter_mut() {
                row.iter_mut().for_each(|term| term.0 = renamed[term.0 as usize]);
                row.sort_unstable_by_key(|term| term.0);
            }
            let mut rows: Vec<_> = share.drain(..).enumerate().collect();
            rows.sort_unstable_by_key(|(_, row)| row[0].0);
            let mut places = vec![0; rows.len()];
            for (was, row) in rows {
                places[was] = share.len();
                share.push(row);
            }
            moved.push(places);
        }
        for Step { layer, source, .. } in self.steps.iter_mut() {
            *layer = renamed[*layer as usize];
            source.row = moved[source.replica][source.row];
        }
    }
}

/// Fisher and Yates's shuffle.
pub(super) fn permutation(len: u32, random: &mut dyn Random) -> Zeroizing<Vec<u32>> {
    let mut items = Zeroizing::new((0..len).collect::<Vec<_>>());
    for last in (1..items.len()).rev() {
        items.swap(last, random.below(last as u128 + 1) as usize);
    }
    items
}
