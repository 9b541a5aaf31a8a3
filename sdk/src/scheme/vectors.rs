//! Multiples of a vector, and the numbering by which the paper's schemes walk all vectors.

use blindsum_core::{Field, Vector};

/// `scale` times `vector`.
pub(super) fn scaled(scale: u128, vector: &Vector) -> Vector {
    let mut multiple = Vector::zero(vector.field(), vector.files());
    multiple.add_scaled(scale, vector);
    multiple
}

/// The vector whose coefficients are the digits of `number`, lowest first.
pub(super) fn numbered(field: Field, files: usize, number: u64) -> Vector {
    let order = field.order() as u64;
    let elements: Vec<_> = digits(number, order, files).map(u128::from).collect();
    Vector::from_elements(field, &elements).expect("digits are below their base")
}

/// The inverse of [`numbered`].
pub(super) fn number_of(vector: &Vector) -> u64 {
    let order = vector.field().order() as u64;
    let mut number = 0;
    for (place, digit) in (0..).zip(vector.elements()) {
        number += digit as u64 * order.pow(place);
    }
    number
}

/// The lowest `len` digits of `number`, lowest first.
pub(super) fn digits(number: u64, base: u64, len: usize) -> impl Iterator<Item = u64> + Clone {
    (0..len as u32).map(move |place| number / base.pow(place) % base)
}
