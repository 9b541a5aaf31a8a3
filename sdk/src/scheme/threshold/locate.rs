//! Finds the wrong symbols of one codeword, by Berlekamp and Welch's method.
//!
//! An honest replica's symbol y is P(x), where x is its point and P is an unknown polynomial.
//! Suppose that e symbols are wrong, and let E be the monic polynomial of degree e whose roots are
//! their points. With Q = P E, the equation
//!
//! ```text
//! Q(x) = y E(x)
//! ```
//!
//! holds at every point: at a right one since y = P(x), and at a wrong one since both sides are
//! zero. It is linear in the coefficients of E and Q, so elimination finds them. We try e = 1, 2,
//! and so on. With the fewest errors that fit, the roots of E are exactly the wrong points.

use blindsum_core::Field;

use super::powers;
use crate::scheme::linear;

/// One symbol of one replica's answer.
#[derive(Clone, Copy)]
pub(super) struct Claim {
    pub replica: usize,
    pub symbol: u128,
}

/// The replicas whose claims are off the polynomial of `dimension` coefficients that the others lie
/// on, or `None` if that takes more than `most_errors`. At least one claim must be wrong.
pub(super) fn wrong_replicas(
    field: Field,
    claims: &[Claim],
    dimension: usize,
    most_errors: usize,
) -> Option<Vec<usize>> {
    let locator = (1..=most_errors).find_map(|errors| locator(field, claims, dimension, errors))?;
    let mut roots = Vec::new();
    for claim in claims {
        let powers = powers(field, claim.replica, locator.len());
        if linear::dot(field, &locator, &powers) == 0 {
            roots.push(claim.replica);
        }
    }
    // A root that is no replica's point means that the errors only seemed so few.
    let errors = locator.len() - 1;
    (roots.len() == errors).then_some(roots)
}

/// The coefficients of an E of degree `errors` that fits the claims, lowest first.
fn locator(field: Field, claims: &[Claim], dimension: usize, errors: usize) -> Option<Vec<u128>> {
    let equations = claims.iter().map(|&claim| equation(field, claim, dimension, errors));
    let mut coefficients = linear::solve(field, equations.collect())?;
    coefficients.truncate(errors);
    coefficients.push(1);
    Some(coefficients)
}

/// `Q(x) - y (E(x) - x^e) = y x^e`. Its unknowns are the e lower coefficients of E, then those of Q.
fn equation(field: Field, claim: Claim, dimension: usize, errors: usize) -> Vec<u128> {
    let powers = powers(field, claim.replica, dimension + errors);
    let minus_y = field.neg(claim.symbol);
    let right_side = field.mul(claim.symbol, powers[errors]);

    let mut equation = Vec::new();
    for &power in &powers[..errors] {
        equation.push(field.mul(minus_y, power));
    }
    equation.extend(&powers);
    equation.push(right_side);
    equation
}
