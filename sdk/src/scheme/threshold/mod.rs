//! The `threshold` scheme: the answers form a Reed-Solomon codeword.
//!
//! Replica n evaluates, at the point n + 1, a polynomial whose first L coefficients are the layers
//! of the result and whose next T are noise. Any L + T answers fix it, and the rest check it.
//!
//! To that end its term on layer j has this vector, where v is the function, x is its point, and
//! each layer has uniform vectors z of its own:
//!
//! ```text
//! v x^j + z[0] x^L + ... + z[T - 1] x^(L + T - 1)
//! ```

mod corrector;
mod locate;

use blindsum_core::{Field, Vector};
pub(super) use corrector::Corrector;

use super::{
    Setting, Shape,
    draft::{RowTerms, Sketch},
    random::Random,
    vectors::scaled,
};

pub(super) fn shape(setting: &Setting) -> Result<Shape, String> {
    let Setting { field, replicas, .. } = *setting;
    if field.order() <= replicas as u128 {
        return Err(format!(
            "it needs a field with more elements than the {replicas} replicas, and {field} has {}; \
             use fewer replicas or a larger field",
            field.order()
        ));
    }
    let layers = layers(setting) as u64;
    Ok(Shape { layers, rows: replicas as u64, terms_in_row: layers })
}

pub(super) fn draft(setting: &Setting, function: &Vector, random: &mut dyn Random) -> Sketch {
    let Setting { field, files, replicas, trust } = *setting;
    let layers = layers(setting);
    let noise: Vec<_> = (0..layers * trust.collude).map(|_| random.vector(field, files)).collect();

    let mut draft = Sketch::new(replicas);
    for replica in 0..replicas {
        let powers = powers(field, replica, layers + trust.collude);
        let (function_powers, noise_powers) = powers.split_at(layers);
        let mut row = RowTerms::with_capacity(layers);
        for (layer, layer_noise) in noise.chunks(trust.collude).enumerate() {
            let mut vector = scaled(function_powers[layer], function);
            for (&power, z) in noise_powers.iter().zip(layer_noise) {
                vector.add_scaled(power, z);
            }
            row.push((layer as u32, vector));
        }
        draft.ask(replica, row);
    }
    draft
}

/// L = N - T - 2B - S.
fn layers(setting: &Setting) -> usize {
    setting.replicas + 1 - setting.trust.replicas_needed()
}

/// The first `count` powers of a replica's point.
fn powers(field: Field, replica: usize, count: usize) -> Vec<u128> {
    let point = replica as u128 + 1;
    (0..count as u128).map(|exponent| field.pow(point, exponent)).collect()
}
