//! The `general` scheme: Lemma 1 of the paper, repaired by letting vectors be zero.
//!
//! There is one round for each nonzero tuple of N - 1 vectors. Every replica sees each such tuple
//! once and no layer twice, whatever the function is.
//!
//! ```text
//! for each nonzero tuple, on fresh layers:
//!     if all its vectors are multiples of the function:  a parallel round, which yields N layers
//!     otherwise:  a round of `masked` with the tuple for its masks, which yields N - 1
//! ```

use std::collections::HashMap;

use blindsum_core::{Field, Vector};

use super::{
    Scheme, Setting, Shape,
    draft::{RowTerms, Sketch},
    linear::{self, Matrix},
    masked,
    vectors::{digits, number_of, numbered, scaled},
};

/// With more than 10 to this power of tuples, the rows are not worth counting exactly.
const MOST_LOG_TUPLES: f64 = 15.0;

pub(super) fn shape(setting: &Setting) -> Result<Shape, String> {
    let replicas = setting.replicas as u64;
    let width = replicas - 1;
    let log_order = (setting.field.order() as f64).log10();
    let log_tuples = log_order * setting.files as f64 * width as f64;
    if log_tuples > MOST_LOG_TUPLES {
        let log_rows = log_tuples + (replicas as f64).log10();
        return Err(Scheme::General.too_large(log_rows));
    }
    let order = setting.field.order() as u64;
    let rounds = order.pow(setting.files as u32 * width as u32) - 1;
    let parallel_rounds = order.pow(width as u32) - 1;
    let layers = width * rounds + parallel_rounds;
    Ok(Shape { layers, rows: replicas * rounds, terms_in_row: width })
}

pub(super) fn draft(setting: &Setting, function: &Vector) -> Sketch {
    let Setting { field, files, replicas, .. } = *setting;
    let width = replicas - 1;
    let vector_count = (field.order() as u64).pow(files as u32);
    let tuple_count = vector_count.pow(width as u32);
    let scale_of = scales_by_number(function);

    let mut draft = Sketch::new(replicas);
    let mut next_layer = 0;
    for round in 1..tuple_count {
        let tuple = digits(round, vector_count, width);
        let scales: Option<Vec<_>> =
            tuple.clone().map(|number| scale_of.get(&number).copied()).collect();
        if let Some(scales) = scales {
            parallel_round(&mut draft, function, &scales, next_layer);
            next_layer += replicas as u32;
        } else {
            let vectors = tuple.map(|number| numbered(field, files, number));
            let masks = (next_layer..).zip(vectors).collect();
            masked::round(&mut draft, function, masks);
            next_layer += width as u32;
        }
    }
    draft
}

/// For the number of each multiple of `function`, the scale that gives it.
fn scales_by_number(function: &Vector) -> HashMap<u64, u128> {
    let mut scales = HashMap::new();
    for scale in 0..function.field().order() {
        let multiple = scaled(scale, function);
        scales.insert(number_of(&multiple), scale);
    }
    scales
}

/// A round whose vectors are all multiples of the function. Each answer is then a combination of
/// the result's own layers, so N answers can yield N layers.
///
/// Each replica in turn puts its N - 1 scales on N - 1 of the N layers, so that its equation is
/// independent of those before it. The inverse of that system leads from the answers to the layers.
fn parallel_round(draft: &mut Sketch, function: &Vector, scales: &[u128], first_layer: u32) {
    let field = function.field();
    let replicas = scales.len() + 1;
    let last_scales = scales_of_last_replica(field, scales);

    let mut system = Matrix::new();
    let mut asked = Vec::new();
    for replica in 0..replicas {
        let own_scales = if replica + 1 < replicas { scales } else { &last_scales };
        let placement = independent_placement(field, &system, own_scales);
        system.push(equation(&placement, own_scales));

        let mut row = RowTerms::new();
        for (&layer, &scale) in placement.iter().zip(own_scales) {
            row.push((first_layer + layer as u32, scaled(scale, function)));
        }
        asked.push(draft.ask(replica, row));
    }

    let inverse = linear::invert(field, system).expect("every row raised the rank");
    for (layer, coefficients) in (first_layer..).zip(inverse) {
        let parts = coefficients.into_iter().zip(asked.iter().copied());
        draft.solve(layer, parts);
    }
}

/// A permutation of the nonzero tuples of scales, chosen so that the system has full rank even when
/// all scales are equal or sum to zero.
fn scales_of_last_replica(field: Field, scales: &[u128]) -> Vec<u128> {
    let mut shifted = scales.to_vec();
    shifted[0] = field.add(shifted[0], 1);
    if shifted.iter().all(|&scale| scale == 0) {
        shifted[0] = 1;
    }
    shifted
}

/// The first placement of `scales` that raises the rank of `system`, whose rows are independent.
fn independent_placement(field: Field, system: &Matrix, scales: &[u128]) -> Vec<usize> {
    let raises_rank = |placement: &Vec<usize>| {
        let mut extended = system.clone();
        extended.push(equation(placement, scales));
        linear::rank(field, extended) > system.len()
    };
    placements(scales.len() + 1).find(raises_rank).expect("one always does")
}

/// The coefficient of each of the round's layers in the answer to a row.
fn equation(placement: &[usize], scales: &[u128]) -> Vec<u128> {
    let mut equation = vec![0; placement.len()];
    for (&layer, &scale) in placement.iter().zip(scales) {
        equation[layer] = scale;
    }
    equation
}

/// Ways to give each term a layer: term j on layer j, and then each single swap of two layers.
fn placements(layers: usize) -> impl Iterator<Item = Vec<usize>> {
    let mut swaps = vec![(0, 0)];
    for a in 0..layers {
        for b in a + 1..layers {
            swaps.push((a, b));
        }
    }
    let swapped = move |(a, b)| {
        let mut placement = Vec::from_iter(0..layers);
        placement.swap(a, b);
        placement
    };
    swaps.into_iter().map(swapped)
}
