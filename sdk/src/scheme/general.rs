//! The `general` scheme: Lemma 1 of the paper, repaired by letting vectors be zero.
//!
//! There is one round for each nonzero tuple of N - 1 vectors. Every replica sees each such tuple
//! once and no layer twice, whatever the function is.

use std::collections::HashMap;

use blindsum_core::{Field, Vector};

use super::{Scheme, Setting, Shape, draft::Draft, linear, masked};

pub(super) fn shape(setting: &Setting) -> Result<Shape, String> {
    let (order, replicas) = (setting.field.order(), setting.replicas as u64);
    let width = replicas - 1;
    let digits = (order as f64).log10() * setting.files as f64 * width as f64;
    if digits > 15.0 {
        return Err(Scheme::General.too_large(digits + (replicas as f64).log10()));
    }
    let rounds = (order as u64).pow(setting.files as u32 * width as u32) - 1;
    let layers = width * rounds + (order as u64).pow(width as u32) - 1;
    Ok(Shape { layers, rows: replicas * rounds, terms_in_row: width })
}

pub(super) fn draft(setting: &Setting, function: &Vector) -> Draft {
    let Setting { field, files, replicas, .. } = *setting;
    let (order, width) = (field.order() as u64, replicas - 1);
    let count = order.pow(files as u32);
    let scale_of: HashMap<_, _> =
        (0..field.order()).map(|scale| (number(&multiple(scale, function)), scale)).collect();

    let (mut draft, mut next_layer) = (Draft::new(replicas), 0);
    for round in 1..count.pow(width as u32) {
        let tuple = digits(round, count, width);
        let scales: Option<Vec<_>> = tuple.clone().map(|n| scale_of.get(&n).copied()).collect();
        if let Some(scales) = scales {
            parallel_round(&mut draft, function, &scales, next_layer);
            next_layer += replicas as u32;
        } else {
            let vectors = tuple.map(|n| numbered(field, files, n));
            masked::round(&mut draft, function, (next_layer..).zip(vectors).collect());
            next_layer += width as u32;
        }
    }
    draft
}

/// A round whose vectors are all multiples of the function. Each answer is then a combination of
/// the result's own layers, so N answers can yield N layers.
fn parallel_round(draft: &mut Draft, function: &Vector, scales: &[u128], first_layer: u32) {
    let (field, replicas) = (function.field(), scales.len() + 1);
    // The last replica's scales are a permutation of the nonzero tuples, chosen so that the system
    // has full rank even when all scales are equal or sum to zero.
    let mut shifted = scales.to_vec();
    shifted[0] = field.add(shifted[0], 1);
    if shifted.iter().all(|&scale| scale == 0) {
        shifted[0] = 1;
    }

    let (mut system, mut asked) = (Vec::new(), Vec::new());
    for replica in 0..replicas {
        let scales = if replica + 1 < replicas { scales } else { &shifted };
        let raises_rank = |placement: &Vec<usize>| {
            let mut equation = vec![0; replicas];
            placement.iter().zip(scales).for_each(|(&layer, &scale)| equation[layer] = scale);
            system.truncate(replica);
            system.push(equation);
            linear::rank(field, system.clone()) > replica
        };
        let placement = placements(replicas).find(raises_rank).expect("one always does");
        let term = |(&layer, &scale)| (first_layer + layer as u32, multiple(scale, function));
        asked.push(draft.ask(replica, placement.iter().zip(scales).map(term).collect()));
    }
    let inverse = linear::invert(field, system).expect("every row raised the rank");
    for (layer, coefficients) in (first_layer..).zip(inverse) {
        draft.solve(layer, coefficients.into_iter().zip(asked.iter().copied()));
    }
}

/// Term j on layer j, and then each single swap of two layers.
fn placements(layers: usize) -> impl Iterator<Item = Vec<usize>> {
    let swaps = (0..layers).flat_map(move |a| (a + 1..layers).map(move |b| (a, b)));
    [(0, 0)].into_iter().chain(swaps).map(move |(a, b)| {
        let mut placement: Vec<_> = (0..layers).collect();
        placement.swap(a, b);
        placement
    })
}

pub(super) fn multiple(scale: u128, vector: &Vector) -> Vector {
    let mut multiple = Vector::zero(vector.field(), vector.files());
    multiple.add_scaled(scale, vector);
    multiple
}

/// The vector whose coefficients are the digits of `number`, lowest first.
pub(super) fn numbered(field: Field, files: usize, number: u64) -> Vector {
    let elements: Vec<_> = digits(number, field.order() as u64, files).map(u128::from).collect();
    Vector::from_elements(field, &elements).expect("digits are below their base")
}

fn number(vector: &Vector) -> u64 {
    let order = vector.field().order() as u64;
    (0..).zip(vector.elements()).map(|(place, digit)| digit as u64 * order.pow(place)).sum()
}

pub(super) fn digits(number: u64, base: u64, len: usize) -> impl Iterator<Item = u64> + Clone {
    (0..len as u32).map(move |place| number / base.pow(place) % base)
}
