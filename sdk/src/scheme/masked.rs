//! The `masked` scheme: every replica gets one row of uniform vectors.
//!
//! There is one mask for each of the N - 1 layers. A uniform vector plus the function is still
//! uniform, so a replica cannot tell whether the function was added to one of its masks.

use blindsum_core::Vector;

use super::{
    Setting, Shape,
    draft::{RowTerms, Sketch},
    random::Random,
};

pub(super) fn shape(setting: &Setting) -> Shape {
    let replicas = setting.replicas as u64;
    Shape { layers: replicas - 1, rows: replicas, terms_in_row: replicas - 1 }
}

pub(super) fn draft(setting: &Setting, function: &Vector, random: &mut dyn Random) -> Sketch {
    let layers = setting.replicas as u32 - 1;
    let mut masks = RowTerms::new();
    for layer in 0..layers {
        masks.push((layer, random.vector(setting.field, setting.files)));
    }
    let mut draft = Sketch::new(setting.replicas);
    round(&mut draft, function, masks);
    draft
}

/// Gives replica 0 the row `masks`, and replica n the same with the function added to term n - 1.
/// Their answers differ by that term's layer of the result.
pub(super) fn round(draft: &mut Sketch, function: &Vector, masks: RowTerms) {
    let minus_one = function.field().neg(1);
    let base = draft.ask(0, masks.clone());
    for (term, &(layer, _)) in masks.iter().enumerate() {
        let mut row = masks.clone();
        let (_, mask) = &mut row[term];
        mask.add_scaled(1, function);
        let shifted = draft.ask(term + 1, row);
        draft.solve(layer, [(1, shifted), (minus_one, base)]);
    }
}
