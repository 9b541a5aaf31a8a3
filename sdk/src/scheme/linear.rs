//! Gaussian elimination on the small matrices of decoding.

use blindsum_core::Field;

pub(super) type Matrix = Vec<Vec<u128>>;

/// Brings `matrix` to reduced row echelon form, and returns the column of each pivot.
fn eliminate(field: Field, matrix: &mut Matrix) -> Vec<usize> {
    let mut pivots = Vec::new();
    for column in 0..matrix.first().map_or(0, Vec::len) {
        let top = pivots.len();
        let usable = |row: usize| Some((row, field.inv(matrix[row][column])?));
        let Some((row, inverse)) = (top..matrix.len()).find_map(usable) else { continue };
        matrix.swap(top, row);
        let pivot: Vec<_> = matrix[top].iter().map(|&x| field.mul(x, inverse)).collect();
        for row in matrix.iter_mut() {
            let scale = row[column];
            row.iter_mut().zip(&pivot).for_each(|(x, &p)| *x = field.sub(*x, field.mul(scale, p)));
        }
        matrix[top] = pivot;
        pivots.push(column);
    }
    pivots
}

pub(super) fn rank(field: Field, mut matrix: Matrix) -> usize {
    eliminate(field, &mut matrix).len()
}

/// The inverse of a square matrix, if it has one.
pub(super) fn invert(field: Field, mut matrix: Matrix) -> Option<Matrix> {
    let size = matrix.len();
    for (index, row) in matrix.iter_mut().enumerate() {
        row.extend((0..size).map(|column| u128::from(column == index)));
    }
    let invertible = eliminate(field, &mut matrix).into_iter().eq(0..size);
    invertible.then(|| matrix.into_iter().map(|row| row[size..].to_vec()).collect())
}

/// Some solution of `equations`, each of which ends in its right-hand side.
pub(super) fn solve(field: Field, mut equations: Matrix) -> Option<Vec<u128>> {
    let unknowns = equations.first()?.len() - 1;
    let mut solution = vec![0; unknowns];
    for (row, column) in eliminate(field, &mut equations).into_iter().enumerate() {
        // A pivot on the right-hand side says that 0 = 1.
        *solution.get_mut(column)? = equations[row][unknowns];
    }
    Some(solution)
}

pub(super) fn dot(field: Field, pairs: impl IntoIterator<Item = (u128, u128)>) -> u128 {
    pairs.into_iter().fold(0, |sum, (a, b)| field.add(sum, field.mul(a, b)))
}
