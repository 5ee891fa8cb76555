//! Cholesky factorisations, plain and pivoted.

use super::kernels::{add_scaled, columns, dot, norm, split_columns};
use crate::job::Job;
use crate::{Error, Result};
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::{llt, llt_pivoting};
use faer::linalg::matmul::matmul;
use faer::linalg::triangular_solve::solve_lower_triangular_in_place;
use faer::{Accum, Mat, MatMut, MatRef, Par};
use rayon::prelude::*;

/// A larger matrix needs threads, and must answer an interrupt, so it is taken in panels.
const LARGE: usize = 1024;
const PANEL: usize = 384;

/// The matrix of these entries. Fresh memory is slow, so a large one is made as a part of `job`.
pub fn matrix_within(
    (rows, columns): (usize, usize),
    job: &Job,
    mut entry: impl FnMut(usize, usize) -> f64,
) -> Result<Mat<f64>> {
    let mut matrix = Mat::with_capacity(rows, columns);
    matrix.resize_with(rows, 0, &mut entry);
    for first in (0..columns).step_by(PANEL) {
        job.check()?;
        matrix.resize_with(rows, columns.min(first + PANEL), &mut entry);
    }
    Ok(matrix)
}

/// Replaces the lower triangle of `matrix` by its Cholesky factor, if it is positive definite.
fn factor_in_place(matrix: MatMut<'_, f64>) -> bool {
    let scratch =
        llt::factor::cholesky_in_place_scratch::<f64>(matrix.nrows(), Par::Seq, Default::default());
    let mut scratch = MemBuffer::new(scratch);
    let stack = MemStack::new(&mut scratch);
    llt::factor::cholesky_in_place(matrix, Default::default(), Par::Seq, stack, Default::default())
        .is_ok()
}

/// The same for a matrix that may be large.
fn factor_within(mut matrix: MatMut<'_, f64>, job: &Job) -> Result<bool> {
    while matrix.nrows() > LARGE {
        let (mut corner, _, mut below, mut rest) = matrix.split_at_mut(PANEL, PANEL);
        if !factor_in_place(corner.as_mut()) {
            return Ok(false);
        }
        let corner = corner.as_ref();
        split_columns(below.as_mut().transpose_mut(), PANEL).into_par_iter().for_each(
            |(_, rows)| {
                solve_lower_triangular_in_place(corner, rows, Par::Seq);
            },
        );
        let below = below.as_ref();
        let columns = split_columns(rest.as_mut(), PANEL).into_par_iter().with_max_len(1);
        columns.try_for_each(|(first, columns)| {
            let (left, right) = (below.get(first.., ..), below.subrows(first, columns.ncols()));
            let target = columns.get_mut(first.., ..);
            matmul(target, Accum::Add, left, right.transpose(), -1.0, Par::Seq);
            job.check()
        })?;
        matrix = rest;
    }
    Ok(factor_in_place(matrix))
}

/// The Gram matrix of smooth curves fails [`factor_safely`] within this many rows.
pub const TRIAL_SIZE: usize = 64;

/// Factors the lower triangle of `matrix` in place, and says whether it is plainly of full rank.
pub fn factor_safely(mut matrix: MatMut<'_, f64>, job: &Job) -> Result<bool> {
    const SAFE_PIVOT: f64 = 1e-5;
    let floor = SAFE_PIVOT * (0..matrix.nrows()).map(|i| matrix[(i, i)]).fold(0.0, f64::max);
    Ok(factor_within(matrix.as_mut(), job)?
        && (0..matrix.nrows()).all(|i| matrix[(i, i)].powi(2) > floor))
}

/// `L` with `L L' = A`, for a positive definite `A`.
pub struct Cholesky(Mat<f64>);

impl Cholesky {
    /// Factors the lower triangle of `matrix`; `None` if it is not positive definite.
    pub fn new(mut matrix: Mat<f64>) -> Option<Self> {
        factor_in_place(matrix.as_mut()).then_some(Self(matrix))
    }

    /// The same as a part of `job`.
    pub fn within(mut matrix: Mat<f64>, job: &Job) -> Result<Option<Self>> {
        Ok(factor_within(matrix.as_mut(), job)?.then_some(Self(matrix)))
    }

    /// The squared diagonal of `L`, whose product is the determinant of `A`.
    pub fn pivots(&self) -> impl Iterator<Item = f64> + '_ {
        (0..self.0.nrows()).map(|j| self.0[(j, j)].powi(2))
    }

    /// The rows of `L`, up to the diagonal.
    pub fn rows(&self) -> Vec<Vec<f64>> {
        (0..self.0.nrows()).map(|i| (0..=i).map(|j| self.0[(i, j)]).collect()).collect()
    }

    /// Replaces `values` by `L^-1 values`.
    pub fn whiten(&self, values: MatMut<'_, f64>) {
        solve_lower_triangular_in_place(self.0.as_ref(), values, Par::Seq);
    }

    /// Replaces `values` by `A^-1 values`.
    pub fn solve(&self, values: &mut [f64]) {
        let size = values.len();
        for j in 0..size {
            let column = &self.0.col_as_slice(j)[j..];
            values[j] /= column[0];
            let (done, rest) = values.split_at_mut(j + 1);
            add_scaled(rest, -done[j], &column[1..]);
        }
        for j in (0..size).rev() {
            let column = &self.0.col_as_slice(j)[j..];
            values[j] = (values[j] - dot(&column[1..], &values[j + 1..])) / column[0];
        }
    }

    /// `L^-1`, whose columns have the entries of `A^-1` as their inner products.
    pub fn inverse_root(&self) -> Mat<f64> {
        let size = self.0.nrows();
        let mut inverse = Mat::zeros(size, size);
        faer::linalg::triangular_inverse::invert_lower_triangular(
            inverse.as_mut(),
            self.0.as_ref(),
            Par::Seq,
        );
        inverse
    }

    /// The diagonal of `A^-1`. A large `L^-1` is made a panel at a time, and never held.
    pub fn inverse_diagonal(&self, job: &Job) -> Result<Vec<f64>> {
        let size = self.0.nrows();
        let squares = |inverse: &Mat<f64>| -> Vec<f64> {
            columns(inverse).enumerate().map(|(j, own)| norm(&own[j..]).powi(2)).collect()
        };
        if size <= LARGE {
            return Ok(squares(&self.inverse_root()));
        }
        let of_panel = |first: usize| {
            let mut inverse = Mat::identity(size - first, PANEL.min(size - first));
            for top in (first..size).step_by(PANEL) {
                job.check()?;
                let (height, below) = (PANEL.min(size - top), size.min(top + PANEL));
                let (mut own, rest) = inverse.get_mut(top - first.., ..).split_at_row_mut(height);
                let (corner, side) =
                    (self.0.get(top..below, top..below), self.0.get(below.., top..below));
                solve_lower_triangular_in_place(corner, own.as_mut(), Par::Seq);
                matmul(rest, Accum::Add, side, own.as_ref(), -1.0, Par::Seq);
            }
            Ok(squares(&inverse))
        };
        let panels = (0..size).into_par_iter().step_by(PANEL).with_max_len(1);
        Ok(panels.map(of_panel).collect::<Result<Vec<_>>>()?.concat())
    }
}

/// A rank-revealing factor of a positive semidefinite `A`: with rows and columns in `order`,
/// `A = L L'`, where `L` is lower trapezoidal with `rank` columns.
pub struct PivotedCholesky {
    factor: Mat<f64>,
    pub order: Vec<usize>,
    pub rank: usize,
}

impl PivotedCholesky {
    /// Factors the lower triangle of a Gram matrix whose rows add up to zero. Where that is plainly
    /// its only dependence, as in any noisy data, the search for pivots is saved.
    pub fn of_centred(gram: &Mat<f64>, job: &Job) -> Result<Self> {
        let rank = gram.nrows() - 1;
        let trial = || gram.submatrix(0, 0, TRIAL_SIZE, TRIAL_SIZE).to_owned();
        if rank > TRIAL_SIZE && factor_safely(trial().as_mut(), job)? {
            let mut factor = matrix_within(gram.shape(), job, |i, j| gram[(i, j)])?;
            let (mut square, last) = factor.subcols_mut(0, rank).split_at_row_mut(rank);
            if factor_safely(square.as_mut(), job)? {
                solve_lower_triangular_in_place(square.as_ref(), last.transpose_mut(), Par::Seq);
                return Ok(Self::with_rank(factor, (0..=rank).collect(), rank));
            }
        }
        Self::new(gram.clone())
    }

    fn with_rank(mut factor: Mat<f64>, order: Vec<usize>, rank: usize) -> Self {
        (0..rank).for_each(|j| factor.col_as_slice_mut(j)[..j].fill(0.0));
        Self { factor, order, rank }
    }

    /// Factors the lower triangle of `matrix`.
    pub fn new(mut matrix: Mat<f64>) -> Result<Self> {
        // Pivots below this share of the first are rounding errors of the cross-products.
        const NEGLIGIBLE_PIVOT: f64 = 2e-14;
        let size = matrix.nrows();
        let mut order: Vec<usize> = (0..size).collect();
        let mut rank = 0;
        if (0..size).any(|i| matrix[(i, i)] != 0.0) {
            let scratch = llt_pivoting::factor::cholesky_in_place_scratch::<usize, f64>(
                size,
                Par::Seq,
                Default::default(),
            );
            let mut inverse_order = vec![0; size];
            let (found, _) = llt_pivoting::factor::cholesky_in_place(
                matrix.as_mut(),
                &mut order,
                &mut inverse_order,
                Par::Seq,
                MemStack::new(&mut MemBuffer::new(scratch)),
                Default::default(),
            )
            .map_err(|_| Error::Numerical { what: "The reduction of the curves" })?;
            let floor = NEGLIGIBLE_PIVOT.sqrt() * matrix[(0, 0)];
            rank = (0..found.rank).take_while(|&j| matrix[(j, j)] > floor).count();
        }
        Ok(Self::with_rank(matrix, order, rank))
    }

    /// `L`, whose row `i` belongs to row `order[i]` of `A`.
    pub fn lower(&self) -> MatRef<'_, f64> {
        self.factor.subcols(0, self.rank)
    }

    /// `F` with `F F' = A`, in the row order of `A`.
    pub fn root(&self) -> Mat<f64> {
        let mut root = Mat::zeros(self.order.len(), self.rank);
        for j in 0..self.rank {
            let target = root.col_as_slice_mut(j);
            for (row, value) in self.order.iter().zip(self.factor.col_as_slice(j)) {
                target[*row] = *value;
            }
        }
        root
    }

    /// Solves the leading square of `L` against `values` in place.
    pub fn solve_leading(&self, values: MatMut<'_, f64>) {
        solve_lower_triangular_in_place(self.lower().subrows(0, self.rank), values, Par::Seq);
    }
}

/// `F` of the fewest columns with `F F' = A`, from the lower triangle of `A`. The rank is judged on
/// correlations, so that a variable of small variance still counts.
pub fn root_by_correlation(products: &Mat<f64>) -> Result<Mat<f64>> {
    let count = products.nrows();
    let sizes: Vec<f64> = (0..count).map(|j| products[(j, j)].max(0.0).sqrt()).collect();
    let correlation = |i: usize, j: usize| match sizes[i] * sizes[j] {
        size if size > 0.0 && i >= j => products[(i, j)] / size,
        _ => 0.0,
    };
    let root = PivotedCholesky::new(Mat::from_fn(count, count, correlation))?.root();
    Ok(Mat::from_fn(count, root.ncols(), |i, j| root[(i, j)] * sizes[i]))
}

/// The increasing eigenvalues of a symmetric matrix, and their vectors, from its lower triangle.
pub fn eigen(matrix: &Mat<f64>) -> Result<(Vec<f64>, Mat<f64>)> {
    let eigen = matrix.self_adjoint_eigen(faer::Side::Lower);
    let eigen = eigen.map_err(|_| Error::Numerical { what: "An eigendecomposition" })?;
    Ok((eigen.S().column_vector().iter().copied().collect(), eigen.U().to_owned()))
}
