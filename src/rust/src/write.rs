//! Rust values as R objects.

use extendr_api::prelude::*;
use faer::{MatMut, MatRef};

/// An R matrix whose entries are yet to be written.
pub fn blank_matrix(rows: usize, columns: usize) -> RMatrix<f64> {
    RMatrix::new(rows, columns)
}

pub fn view_mut(matrix: &mut RMatrix<f64>) -> MatMut<'_, f64> {
    let (rows, columns) = (matrix.nrows(), matrix.ncols());
    MatMut::from_column_major_slice_mut(matrix.data_mut(), rows, columns)
}

pub fn matrix(values: MatRef<'_, f64>) -> Robj {
    let mut matrix = blank_matrix(values.nrows(), values.ncols());
    view_mut(&mut matrix).copy_from(values);
    matrix.into()
}

/// The matrix with these columns, each of length `rows`.
pub fn columns<'a>(rows: usize, columns: impl IntoIterator<Item = &'a Vec<f64>>) -> Robj {
    let columns: Vec<&Vec<f64>> = columns.into_iter().collect();
    let mut matrix = blank_matrix(rows, columns.len());
    for (target, column) in matrix.data_mut().chunks_mut(rows.max(1)).zip(columns) {
        target.copy_from_slice(column);
    }
    matrix.into()
}

/// Positions counted from one.
pub fn positions(indices: impl IntoIterator<Item = usize>) -> Vec<i32> {
    indices.into_iter().map(|index| index as i32 + 1).collect()
}
