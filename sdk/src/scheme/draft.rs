//! One function's rows and the way back from their answers, as a scheme builds them.

use blindsum_core::{Vector, internal::secret::extend_secret};
use zeroize::{DefaultIsZeroes, Zeroizing};

use super::random::Random;

/// Terms: each a layer with its vector.
pub(super) type RowTerms = Vec<(u32, Vector)>;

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

/// What a scheme makes of one function.
pub(super) struct Sketch {
    /// The rows of each replica.
    pub shares: Vec<Vec<RowTerms>>,
    /// How their answers combine into the result.
    pub steps: Zeroizing<Vec<Step>>,
}

impl Sketch {
    pub fn new(replicas: usize) -> Self {
        Self { shares: vec![Vec::new(); replicas], steps: Zeroizing::default() }
    }

    /// Adds `row` to the share of `replica`.
    pub fn ask(&mut self, replica: usize, row: RowTerms) -> RowId {
        let share = &mut self.shares[replica];
        let id = RowId { replica, row: share.len() };
        share.push(row);
        id
    }

    /// Notes that `layer` of the result is this combination of answers.
    pub fn solve(&mut self, layer: u32, parts: impl IntoIterator<Item = (u128, RowId)>) {
        for (coefficient, source) in parts {
            extend_secret(&mut self.steps, &[Step { layer, source, coefficient }]);
        }
    }

    /// Renames the layers by a uniform permutation, then sorts terms and rows by their new layers,
    /// which leaves no trace of the order in which they were built.
    pub fn shuffle(&mut self, layers: u32, random: &mut dyn Random) {
        let renamed = permutation(layers, random);
        let mut places = Zeroizing::new(Vec::new());
        for share in &mut self.shares {
            for row in share.iter_mut() {
                rename_layers(row, &renamed);
            }
            places.push(sort_rows(share));
        }
        for Step { layer, source, .. } in self.steps.iter_mut() {
            *layer = renamed[*layer as usize];
            source.row = places[source.replica][source.row];
        }
    }
}

/// Gives each term its new layer, and sorts the terms by it.
fn rename_layers(row: &mut RowTerms, renamed: &[u32]) {
    for (layer, _) in row.iter_mut() {
        *layer = renamed[*layer as usize];
    }
    row.sort_unstable_by_key(|&(layer, _)| layer);
}

/// Sorts rows by their first layers, and returns the new place of each.
fn sort_rows(share: &mut Vec<RowTerms>) -> Vec<usize> {
    let first_layer = |row: &RowTerms| row[0].0;
    let mut rows: Vec<_> = share.drain(..).enumerate().collect();
    rows.sort_unstable_by_key(|(_, row)| first_layer(row));
    let mut places = vec![0; rows.len()];
    for (old_place, row) in rows {
        places[old_place] = share.len();
        share.push(row);
    }
    places
}

/// A uniform permutation, by Fisher and Yates's shuffle: from the last place down, each takes one
/// of the items that are not yet placed.
pub(super) fn permutation(len: u32, random: &mut dyn Random) -> Zeroizing<Vec<u32>> {
    let mut items = Zeroizing::new(Vec::from_iter(0..len));
    for last in (1..items.len()).rev() {
        let chosen = random.below(last as u128 + 1) as usize;
        items.swap(last, chosen);
    }
    items
}
