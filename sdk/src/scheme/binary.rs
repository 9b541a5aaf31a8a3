//! The `binary` scheme: Theorem 1 of the paper, as printed.
//!
//! Each replica is asked for every nonzero vector twice, each time on a layer of its own. With v
//! for the function:
//!
//! ```text
//! for each replica, and each nonzero vector u:
//!     ask it for u on a fresh layer
//!     if u is not v:  ask the other for v - u on that layer; the two answers add up to it
//!     if u is v:      that layer is known, so ask the other for v on one more layer
//! ```

use blindsum_core::{Field, Vector};

use super::{Scheme, Setting, Shape, draft::Sketch, vectors::numbered};

/// With more files, the number of rows is near the limit of 64 bits.
const MOST_COUNTABLE_FILES: usize = 60;

pub(super) fn shape(setting: &Setting) -> Result<Shape, String> {
    let Setting { field, files, replicas, .. } = *setting;
    if field != Field::GF2 {
        return Err(format!("it works in gf2, not {field}; use the general scheme"));
    }
    if replicas != 2 {
        return Err(format!(
            "it takes 2 replicas, not {replicas}; name two, or use the general scheme"
        ));
    }
    if files > MOST_COUNTABLE_FILES {
        let log_rows = (files as f64 + 2.0) * 2_f64.log10();
        return Err(Scheme::Binary.too_large(log_rows));
    }
    let vectors = 1 << files;
    Ok(Shape { layers: 2 * vectors, rows: 4 * (vectors - 1), terms_in_row: 1 })
}

pub(super) fn draft(function: &Vector) -> Sketch {
    let nonzero_vectors = (1 << function.files()) - 1;
    let mut draft = Sketch::new(2);
    for (replica, other) in [(0, 1), (1, 0)] {
        for number in 1..=nonzero_vectors {
            let layer = replica as u32 * nonzero_vectors + number - 1;
            let vector = numbered(Field::GF2, function.files(), number.into());
            let mut rest = vector.clone();
            rest.add_scaled(1, function);

            add_to_layer(&mut draft, replica, layer, vector);
            if rest.is_zero() {
                let extra_layer = 2 * nonzero_vectors + other as u32;
                add_to_layer(&mut draft, other, extra_layer, function.clone());
            } else {
                add_to_layer(&mut draft, other, layer, rest);
            }
        }
    }
    draft
}

/// Asks `replica` for one term, whose answer is added to that layer of the result.
fn add_to_layer(draft: &mut Sketch, replica: usize, layer: u32, vector: Vector) {
    let asked = draft.ask(replica, vec![(layer, vector)]);
    draft.solve(layer, [(1, asked)]);
}
