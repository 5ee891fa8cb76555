//! Rust values as R objects.

use crate::r_calls::{zeros, Vector};
use extendr_api::prelude::*;
use faer::{MatMut, MatRef};
use rapls_core::method::selection::partition::{Part, Partition};

pub fn zero_matrix(rows: usize, columns: usize) -> RMatrix<f64> {
    let mut matrix = zeros(Vector::Double, rows * columns);
    let is_shaped = matrix.set_attrib("dim", [rows as i32, columns as i32]).is_ok();
    let matrix = matrix.try_into().ok().filter(|_| is_shaped);
    matrix.unwrap_or_else(|| unreachable!("doubles with two sizes are a matrix"))
}

pub fn zero_bytes(length: usize) -> Robj {
    zeros(Vector::Raw, length)
}

/// For any vector as long as the data. extendr's conversions leak if R has no room for them.
pub fn reals(values: &[f64]) -> Robj {
    let mut reals = zeros(Vector::Double, values.len());
    reals.as_real_slice_mut().unwrap_or_default().copy_from_slice(values);
    reals
}

pub fn view_mut(matrix: &mut RMatrix<f64>) -> MatMut<'_, f64> {
    let (rows, columns) = (matrix.nrows(), matrix.ncols());
    MatMut::from_column_major_slice_mut(matrix.data_mut(), rows, columns)
}

pub fn matrix(values: MatRef<'_, f64>) -> Robj {
    let mut matrix = zero_matrix(values.nrows(), values.ncols());
    view_mut(&mut matrix).copy_from(values);
    matrix.into()
}

/// The matrix with these columns, each of length `rows`.
pub fn columns<'a>(rows: usize, columns: impl IntoIterator<Item = &'a Vec<f64>>) -> Robj {
    let columns: Vec<&Vec<f64>> = columns.into_iter().collect();
    let mut matrix = zero_matrix(rows, columns.len());
    for (target, column) in matrix.data_mut().chunks_mut(rows.max(1)).zip(columns) {
        target.copy_from_slice(column);
    }
    matrix.into()
}

/// Positions counted from one.
pub fn positions(indices: &[usize]) -> Robj {
    let mut positions = zeros(Vector::Integer, indices.len());
    let slots = positions.as_integer_slice_mut().unwrap_or_default();
    slots.iter_mut().zip(indices).for_each(|(slot, index)| *slot = *index as i32 + 1);
    positions
}

/// The rows that the parts leave out, part after part, and the part of each.
pub fn left_out(partition: &Partition) -> List {
    let rows: Vec<Vec<usize>> =
        partition.parts.iter().map(|groups| partition.rows(groups)).collect();
    let parts = rows.iter().enumerate().flat_map(|(part, rows)| rows.iter().map(move |_| part));
    list!(part = positions(&parts.collect::<Vec<_>>()), row = positions(&rows.concat()))
}

/// What R gets of the linear predictor of a fit that left a part out.
pub struct PartLinks {
    left_out: Vec<f64>,
    /// That of every row, from which a fold's baseline hazard follows. Empty unless it is kept.
    whole: Vec<f64>,
}

impl PartLinks {
    pub fn new(part: &Part<'_>, eta: Vec<f64>, is_kept: bool) -> Self {
        Self { left_out: part.left_out(&eta), whole: if is_kept { eta } else { Vec::new() } }
    }
}

/// Part after part, in the order of [`left_out`].
pub fn left_out_links(links: &[PartLinks]) -> Robj {
    reals(&links.iter().flat_map(|own| &own.left_out).copied().collect::<Vec<_>>())
}

/// A column for each part.
pub fn whole_links(links: &[PartLinks]) -> Robj {
    columns(links[0].whole.len(), links.iter().map(|own| &own.whole))
}
