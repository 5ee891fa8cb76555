//! Rust values as R objects.

use crate::pages::advise_huge;
use extendr_api::prelude::*;
use faer::{MatMut, MatRef};
use rapls_core::fit::partition::Partition;

/// An R matrix whose entries are yet to be written.
pub fn blank_matrix(rows: usize, columns: usize) -> RMatrix<f64> {
    let mut matrix = RMatrix::<f64>::new(rows, columns);
    advise_huge(matrix.data_mut().as_mut_ptr().cast(), 8 * rows * columns);
    matrix
}

/// A raw vector whose bytes are yet to be written.
pub fn blank_bytes(length: usize) -> Robj {
    extern "C" {
        fn Rf_allocVector(kind: u32, length: isize) -> *mut std::ffi::c_void;
    }
    const RAW: u32 = 24;
    // SAFETY: R's own thread allocates, and `Robj` protects the result at once. extendr's
    // constructor would first zero every page on this one thread.
    let mut bytes = unsafe { Robj::from_sexp(Rf_allocVector(RAW, length as isize).cast()) };
    advise_huge(bytes.as_raw_slice_mut().unwrap_or_default().as_mut_ptr(), length);
    bytes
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

/// The rows that the parts leave out, part after part, and the part of each.
pub fn left_out(partition: &Partition) -> List {
    let rows: Vec<Vec<usize>> =
        partition.parts.iter().map(|groups| partition.rows(groups)).collect();
    let parts = rows.iter().enumerate().flat_map(|(part, rows)| rows.iter().map(move |_| part));
    list!(part = positions(parts), row = positions(rows.concat()))
}
