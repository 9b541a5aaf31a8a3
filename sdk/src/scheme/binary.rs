//! The `binary` scheme: Theorem 1 of the paper, as printed.
//!
//! Each replica is asked for every nonzero vector twice, each time on a layer of its own.

use blindsum_core::{Field, Vector};

use super::{Scheme, Setting, Shape, draft::Draft, general};

pub(super) fn shape(setting: &Setting) -> Result<Shape, String> {
    let Setting { field, files, replicas, .. } = *setting;
    if field != Field::GF2 {
        Err(format!("it works in gf2, not {field}; use the general scheme, or auto"))
    } else if replicas != 2 {
        Err(format!("it takes 2 replicas, not {replicas}; name two, or use the general scheme"))
    } else if files > 60 {
        Err(Scheme::Binary.too_large((files as f64 + 2.0) * 2_f64.log10()))
    } else {
        Ok(Shape { layers: 2 << files, rows: 4 * ((1 << files) - 1), terms_in_row: 1 })
    }
}

pub(super) fn draft(function: &Vector) -> Draft {
    let nonzero = (1 << function.files()) - 1;
    let mut draft = Draft::new(2);
    for (replica, other) in [(0, 1), (1, 0)] {
        for number in 1..=nonzero {
            let layer = replica as u32 * nonzero + number - 1;
            let vector = general::numbered(Field::GF2, function.files(), number.into());
            let mut rest = vector.clone();
            rest.add_scaled(1, function);
            let asked = draft.ask(replica, vec![(layer, vector)]);
            draft.solve(layer, [(1, asked)]);

            // Where the vector was the function itself, nothing is left to ask on this layer. The
            // other replica is asked for the function on a layer that nobody else touches.
            let (layer, rest) = match rest.is_zero() {
                true => (2 * nonzero + other as u32, function.clone()),
                false => (layer, rest),
            };
            let asked = draft.ask(other, vec![(layer, rest)]);
            draft.solve(layer, [(1, asked)]);
        }
    }
    draft
}
