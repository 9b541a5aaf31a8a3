//! The `dpf` scheme: `masked` for two replicas, with each vector replaced by a short key.
//!
//! The two keys expand to vectors that differ at the wanted file alone. Either one hides that file
//! only if AES is secure, so this scheme is never chosen unasked.

use blindsum_core::{Field, Rows, Vector, internal::dpf::Key};
use zeroize::Zeroizing;

use super::{
    Setting, Shape,
    draft::{RowId, Step},
    random::Random,
};
use crate::{Error, Result, Scheme};

pub(super) fn shape(setting: &Setting) -> Result<Shape, String> {
    if setting.replicas != 2 {
        return Err("it takes exactly two replicas; name two, or use the masked scheme".into());
    }
    if setting.field != Field::GF2 {
        return Err(only_points());
    }
    Ok(Shape { layers: 1, rows: 2, terms_in_row: 1 })
}

/// The refusal of a function that may be more than one file.
pub(crate) fn refusal() -> Error {
    Error::Infeasible { scheme: Scheme::Dpf, reason: only_points() }
}

fn only_points() -> String {
    "it can only fetch files of bytes, or look up keys; use the masked scheme".into()
}

/// Each replica's keys, one for each of `functions`.
pub(super) fn shares(
    setting: &Setting,
    functions: &[Vector],
    random: &mut dyn Random,
) -> Result<Vec<Rows>> {
    let mut keys = [Vec::new(), Vec::new()];
    for function in functions {
        let seeds = Zeroizing::new(random.seed());
        let pair = Key::pair(setting.files, point_of(function)?, &seeds);
        for (keys, key) in keys.iter_mut().zip(pair) {
            keys.push(key);
        }
    }
    Ok(keys.map(|keys| Rows::from_keys(setting.files, keys)).into())
}

/// The result of a function is the sum of the two answers to it.
pub(super) fn steps() -> Zeroizing<Vec<Step>> {
    let step = |replica| Step { layer: 0, source: RowId { replica, row: 0 }, coefficient: 1 };
    vec![step(0), step(1)].into()
}

/// The one file that `function` has, if any. It reads every byte in the same way.
fn point_of(function: &Vector) -> Result<Option<usize>> {
    let mut count = 0;
    let mut file = 0;
    for (place, byte) in function.as_packed().iter().enumerate() {
        let bits = byte.count_ones() as usize;
        count += bits;
        file += bits * (8 * place + byte.trailing_zeros() as usize);
    }
    if count > 1 { Err(refusal()) } else { Ok((count == 1).then_some(file)) }
}
