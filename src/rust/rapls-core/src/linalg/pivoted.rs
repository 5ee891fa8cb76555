//! The Cholesky factorisation that finds the rank. faer's runs on one thread, and cannot be stopped.

use super::factor::{factor_safely, subtract_outer_product, zeros_within, TRIAL_SIZE};
use super::kernels::max_abs;
use crate::job::Job;
use crate::{Error, Result};
use faer::linalg::matmul::matmul;
use faer::linalg::triangular_solve::solve_lower_triangular_in_place;
use faer::{Accum, Mat, MatMut, MatRef, Par};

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
        let mut factor = zeros_within(gram.shape(), job)?;
        let restore = |factor: &mut Mat<f64>| {
            (0..=rank).try_for_each(|j| {
                factor.col_as_slice_mut(j)[j..].copy_from_slice(&gram.col_as_slice(j)[j..]);
                job.check()
            })
        };
        let trial = || gram.submatrix(0, 0, TRIAL_SIZE, TRIAL_SIZE).to_owned();
        if rank > TRIAL_SIZE && factor_safely(trial().as_mut(), job)? {
            restore(&mut factor)?;
            let (mut square, last) = factor.subcols_mut(0, rank).split_at_row_mut(rank);
            if factor_safely(square.as_mut(), job)? {
                solve_lower_triangular_in_place(square.as_ref(), last.transpose_mut(), Par::Seq);
                return Ok(Self::with_rank(factor, (0..=rank).collect(), rank));
            }
        }
        restore(&mut factor)?;
        Self::new(factor, job)
    }

    fn with_rank(mut factor: Mat<f64>, order: Vec<usize>, rank: usize) -> Self {
        (0..rank).for_each(|j| factor.col_as_slice_mut(j)[..j].fill(0.0));
        Self { factor, order, rank }
    }

    /// Factors the lower triangle of `matrix`.
    pub fn new(mut matrix: Mat<f64>, job: &Job) -> Result<Self> {
        // Pivots below this share of the first are rounding errors of the cross-products.
        const NEGLIGIBLE_PIVOT: f64 = 2e-14;
        const PANEL: usize = 96;
        let size = matrix.nrows();
        let mut order: Vec<usize> = (0..size).collect();
        // What the columns so far leave of the diagonal.
        let mut left: Vec<f64> = (0..size).map(|i| matrix[(i, i)]).collect();
        if !left.iter().all(|value| value.is_finite() && *value >= 0.0) {
            return Err(Error::Numerical { what: "The reduction of the curves" });
        }
        let floor = NEGLIGIBLE_PIVOT.max(f64::EPSILON * size as f64) * max_abs(&left);
        for j in 0..size {
            job.check()?;
            let pivot = (j..size).fold(j, |best, i| if left[i] > left[best] { i } else { best });
            if left[pivot] <= floor {
                return Ok(Self::with_rank(matrix, order, j));
            }
            swap_in_lower(&mut matrix, j, pivot);
            left.swap(j, pivot);
            order.swap(j, pivot);
            let first = j / PANEL * PANEL;
            let (done, column) = matrix.get_mut(j.., first..j + 1).split_at_col_mut(j - first);
            let done = done.as_ref();
            matmul(column, Accum::Add, done, done.subrows(0, 1).transpose(), -1.0, Par::Seq);
            let (root, column) = (left[j].sqrt(), &mut matrix.col_as_slice_mut(j)[j..]);
            column[0] = root;
            for (value, left) in column.iter_mut().zip(&mut left[j..]).skip(1) {
                *value /= root;
                *left -= *value * *value;
            }
            if j + 1 == first + PANEL {
                let (panel, rest) = matrix.get_mut(j + 1.., first..).split_at_col_mut(PANEL);
                subtract_outer_product(rest, panel.as_ref(), job)?;
            }
        }
        Ok(Self::with_rank(matrix, order, size))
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

/// Exchanges variable `a` with the later `b` below the diagonal of a symmetric matrix.
fn swap_in_lower(matrix: &mut Mat<f64>, a: usize, b: usize) {
    let place = |i: usize, j: usize| (i.max(j), i.min(j));
    for other in (0..matrix.nrows()).filter(|&other| a != b && other != a && other != b) {
        let (of_a, of_b) = (place(a, other), place(b, other));
        (matrix[of_a], matrix[of_b]) = (matrix[of_b], matrix[of_a]);
    }
}

/// `F` of the fewest columns with `F F' = A`, from the lower triangle of `A`. The rank is judged on
/// correlations, so that a variable of small variance still counts.
pub fn root_by_correlation(products: &Mat<f64>, job: &Job) -> Result<Mat<f64>> {
    let count = products.nrows();
    let sizes: Vec<f64> = (0..count).map(|j| products[(j, j)].max(0.0).sqrt()).collect();
    let correlation = |i: usize, j: usize| match sizes[i] * sizes[j] {
        size if size > 0.0 && i >= j => products[(i, j)] / size,
        _ => 0.0,
    };
    let root = PivotedCholesky::new(Mat::from_fn(count, count, correlation), job)?.root();
    Ok(Mat::from_fn(count, root.ncols(), |i, j| root[(i, j)] * sizes[i]))
}
