//! The `masked` scheme: every replica gets one row of uniform vectors.

use blindsum_core::Vector;

use super::{
    Setting, Shape,
    draft::{Draft, Row},
    random::Random,
};

pub(super) fn shape(setting: &Setting) -> Shape {
    let replicas = setting.replicas as u64;
    Shape { layers: replicas - 1, rows: replicas, terms_in_row: replicas - 1 }
}

pub(super) fn draft(setting: &Setting, function: &Vector, random: &mut dyn Random) -> Draft {
    let masks = (1..setting.replicas).map(|_| random.vector(setting.field, setting.files));
    let mut draft = Draft::new(setting.replicas);
    round(&mut draft, function, (0..).zip(masks).collect());
    draft
}

/// Gives replica 0 the row `masks`, and replica n the same with the function added to term n - 1.
/// Their answers differ by that term's layer of the result.
pub(super) fn round(draft: &mut Draft, function: &Vector, masks: Row) {
    let minus_one = function.field().neg(1);
    let base = draft.ask(0, masks.clone());
    for (term, &(layer, _)) in masks.iter().enumerate() {
        let mut row = masks.clone();
        row[term].1.add_scaled(1, function);
        let shifted = draft.ask(term + 1, row);
        draft.solve(layer, [(1, shifted), (minus_one, base)]);
    }
}
