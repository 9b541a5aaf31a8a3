//! Gaussian elimination on the small matrices of decoding.

use blindsum_core::Field;

/// RowTerms after row.
pub(super) type Matrix = Vec<Vec<u128>>;

/// Brings `matrix` to reduced row echelon form, and returns the column of each pivot.
///
/// For each column it finds a row below the earlier pivots that is not zero there, moves it up,
/// scales it to 1, and clears the column in every other row. A column with no such row is skipped.
fn eliminate(field: Field, matrix: &mut Matrix) -> Vec<usize> {
    let columns = matrix.first().map_or(0, Vec::len);
    let mut pivots = Vec::new();
    for column in 0..columns {
        let top = pivots.len();
        let Some(found) = (top..matrix.len()).find(|&row| matrix[row][column] != 0) else {
            continue;
        };
        matrix.swap(top, found);
        let inverse = field.inv(matrix[top][column]).expect("a pivot is not zero");
        let pivot_row: Vec<_> = matrix[top].iter().map(|&x| field.mul(x, inverse)).collect();
        for row in matrix.iter_mut() {
            let scale = field.neg(row[column]);
            add_scaled(field, row, scale, &pivot_row);
        }
        matrix[top] = pivot_row;
        pivots.push(column);
    }
    pivots
}

/// Adds `scale` times `other` to `row`.
fn add_scaled(field: Field, row: &mut [u128], scale: u128, other: &[u128]) {
    for (x, &y) in row.iter_mut().zip(other) {
        *x = field.add(*x, field.mul(scale, y));
    }
}

pub(super) fn rank(field: Field, mut matrix: Matrix) -> usize {
    eliminate(field, &mut matrix).len()
}

/// The inverse of a square matrix, if it has one. Elimination turns `[M | I]` into `[I | 1/M]`.
pub(super) fn invert(field: Field, mut matrix: Matrix) -> Option<Matrix> {
    let size = matrix.len();
    for (index, row) in matrix.iter_mut().enumerate() {
        row.resize(2 * size, 0);
        row[size + index] = 1;
    }
    let pivots = eliminate(field, &mut matrix);
    if !pivots.into_iter().eq(0..size) {
        return None;
    }
    let right_halves = matrix.iter().map(|row| row[size..].to_vec());
    Some(right_halves.collect())
}

/// Some solution of `equations`, each of which ends in its right-hand side. Unknowns that they leave
/// free are zero.
pub(super) fn solve(field: Field, mut equations: Matrix) -> Option<Vec<u128>> {
    let unknowns = equations.first()?.len() - 1;
    let pivots = eliminate(field, &mut equations);
    let mut solution = vec![0; unknowns];
    for (equation, column) in equations.iter().zip(pivots) {
        // A pivot on the right-hand side says that 0 = 1.
        if column == unknowns {
            return None;
        }
        solution[column] = equation[unknowns];
    }
    Some(solution)
}

pub(super) fn dot(field: Field, left: &[u128], right: &[u128]) -> u128 {
    let mut sum = 0;
    for (&a, &b) in left.iter().zip(right) {
        sum = field.add(sum, field.mul(a, b));
    }
    sum
}

/// The row `vector` times the square `matrix`.
pub(super) fn times(field: Field, vector: &[u128], matrix: &Matrix) -> Vec<u128> {
    let mut product = vec![0; vector.len()];
    for (&scale, row) in vector.iter().zip(matrix) {
        add_scaled(field, &mut product, scale, row);
    }
    product
}
