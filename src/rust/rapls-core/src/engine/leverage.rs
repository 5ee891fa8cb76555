//! The leverages of a weighted least-squares or ridge fit, by row or by cluster.
//!
//! With `H` the symmetric hat matrix, leaving a cluster out turns its weighted residuals `r` into
//! `(I - H_cc)^-1 r`.

use super::covariance::Covariance;
use crate::cancel::checkpoint;
use crate::job::Job;
use crate::least_squares::Projection;
use crate::linalg::{as_column, from_columns, multiply, multiply_into, scaled, times, Cholesky};
use crate::memory::reserve;
use crate::Result;
use faer::{Accum, Mat};

/// A smaller complement `1 - H` is rounding error.
const LEAST_COMPLEMENT: f64 = 1e-15;

pub struct Leverages(Units);

enum Units {
    /// One less each row's leverage.
    Rows(Vec<f64>),
    Clusters(Vec<Block>),
}

/// `I - H_cc` on a cluster's fitted `rows`, ready to solve with.
struct Block {
    rows: Vec<usize>,
    root_weights: Vec<f64>,
    /// `F` of `H_cc = F'F`, if it has fewer rows than the cluster. The `cholesky` is then that of
    /// `I - F F'`.
    short_root: Option<Mat<f64>>,
    /// `None` if the matrix is not positive definite, as the cluster alone determines some direction.
    cholesky: Option<Cholesky>,
    trace: f64,
}

impl Block {
    /// From `I - H_cc` itself.
    fn from_complement(rows: Vec<usize>, weights: &[f64], complement: Mat<f64>) -> Self {
        let root_weights = rows.iter().map(|&row| weights[row].sqrt()).collect();
        let trace = (0..complement.nrows()).map(|i| 1.0 - complement[(i, i)]).sum();
        Self { rows, root_weights, short_root: None, cholesky: Cholesky::new(complement), trace }
    }

    /// From `H_cc = F'F`, by the smaller side of `F`.
    fn from_root(rows: Vec<usize>, weights: &[f64], root: Mat<f64>) -> Self {
        let is_short = root.nrows() < rows.len();
        let side = if is_short { root.as_ref() } else { root.transpose() };
        let complement =
            Mat::<f64>::identity(side.nrows(), side.nrows()) - multiply(side, side.transpose());
        let short_root = is_short.then_some(root);
        Self { short_root, ..Self::from_complement(rows, weights, complement) }
    }

    /// `(I - H_cc)^-1 values`, through Woodbury's identity for a short `F`.
    fn solve(&self, mut values: Vec<f64>) -> Vec<f64> {
        match (&self.cholesky, &self.short_root) {
            (None, _) => return scaled(LEAST_COMPLEMENT.recip(), &values),
            (Some(cholesky), None) => cholesky.solve(&mut values),
            (Some(cholesky), Some(root)) => {
                let mut along = multiply(root.as_ref(), as_column(&mut values).as_ref());
                cholesky.solve(along.col_as_slice_mut(0));
                multiply_into(as_column(&mut values), Accum::Add, root.transpose(), along.as_ref());
            }
        }
        values
    }
}

/// The columns of these `rows`, from a `matrix` with one for each of the `active` rows.
fn columns_of(matrix: &Mat<f64>, active: &[usize], rows: &[usize]) -> Mat<f64> {
    let column = |row| matrix.col_as_slice(active.partition_point(|other| other < row));
    from_columns(matrix.nrows(), &Vec::from_iter(rows.iter().map(column)))
}

impl Leverages {
    pub(super) fn of_rows(complements: Vec<f64>) -> Self {
        Self(Units::Rows(complements))
    }

    /// From the `block` of each cluster's rows that have weight.
    fn of_clusters(
        clusters: &[Vec<usize>],
        weights: &[f64],
        block: impl Fn(Vec<usize>) -> Block,
    ) -> Self {
        let fitted = |rows: &Vec<usize>| -> Vec<usize> {
            checkpoint();
            rows.iter().copied().filter(|&row| weights[row] > 0.0).collect()
        };
        let blocks = clusters.iter().map(fitted).filter(|rows| !rows.is_empty()).map(block);
        Self(Units::Clusters(blocks.collect()))
    }

    /// For least squares on the covariates alone.
    pub fn of_covariates(
        projection: &Projection,
        weights: &[f64],
        clusters: Option<&[Vec<usize>]>,
    ) -> Self {
        let Some(clusters) = clusters else {
            return Self::of_rows(projection.complements(weights.len()));
        };
        Self::of_clusters(clusters, weights, |rows| {
            let factor = projection.root_weighted_rows(&rows, weights);
            Block::from_root(rows, weights, factor)
        })
    }

    /// For a ridge fit, from the `factor` of `C + penalty`.
    pub(super) fn over_coordinates(
        covariance: &Covariance<'_>,
        factor: &Cholesky,
        clusters: Option<&[Vec<usize>]>,
        job: &Job,
    ) -> Result<Self> {
        let Covariance { curves, projection, weights, .. } = *covariance;
        let Some(clusters) = clusters else {
            let mut complements = projection.complements(weights.len());
            covariance.for_each_block(job, |rows, mut block| {
                factor.whiten(block.as_mut());
                for (&row, column) in rows.iter().zip(block.as_ref().col_iter()) {
                    complements[row] -= column.squared_norm_l2();
                }
            })?;
            return Ok(Self::of_rows(complements));
        };
        let active = covariance.active_rows();
        reserve(3.0 * curves.dimension() as f64 * active.len() as f64)?;
        let (mut whitened, mut first) = (Mat::zeros(curves.dimension(), active.len()), 0);
        covariance.for_each_block(job, |rows, mut block| {
            factor.whiten(block.as_mut());
            whitened.subcols_mut(first, rows.len()).copy_from(block);
            first += rows.len();
        })?;
        Ok(Self::of_clusters(clusters, weights, |rows| {
            let own = columns_of(&whitened, &active, &rows);
            let factor = faer::concat![[projection.root_weighted_rows(&rows, weights)], [own]];
            Block::from_root(rows, weights, factor)
        }))
    }

    /// For a ridge fit, from the `factor` of [`Covariance::subject_triangle`] plus the `penalty`.
    /// `I - H` is the penalty times its inverse, off the covariates' directions.
    pub(super) fn over_subjects(
        covariance: &Covariance<'_>,
        factor: &Cholesky,
        (filler, penalty): (f64, f64),
        clusters: Option<&[Vec<usize>]>,
        job: &Job,
    ) -> Result<Self> {
        let Covariance { projection, weights, .. } = *covariance;
        let active = covariance.active_rows();
        let Some(clusters) = clusters else {
            let mut complements = vec![1.0; weights.len()];
            let leverages = projection.leverages(weights.len());
            for (row, inverse) in active.into_iter().zip(factor.inverse_diagonal(job)?) {
                complements[row] = penalty * (inverse - leverages[row] / (filler + penalty));
            }
            return Ok(Self::of_rows(complements));
        };
        reserve(3.0 * (active.len() as f64).powi(2))?;
        let root = factor.inverse_root();
        Ok(Self::of_clusters(clusters, weights, |rows| {
            let own = columns_of(&root, &active, &rows);
            let covariates = projection.root_weighted_rows(&rows, weights);
            let inverse = multiply(own.transpose(), own.as_ref())
                - multiply(covariates.transpose(), covariates.as_ref()) / (filler + penalty);
            Block::from_complement(rows, weights, inverse * penalty)
        }))
    }

    /// Each row's residual had its row or cluster been left out.
    pub fn held_out(&self, residuals: &[f64]) -> Vec<f64> {
        let blocks = match &self.0 {
            Units::Clusters(blocks) => blocks,
            Units::Rows(complements) => {
                let inflate = |(residual, complement): (&f64, &f64)| {
                    residual / complement.max(LEAST_COMPLEMENT)
                };
                return residuals.iter().zip(complements).map(inflate).collect();
            }
        };
        let mut inflated = residuals.to_vec();
        for block @ Block { rows, root_weights, .. } in blocks {
            let own: Vec<f64> = rows.iter().map(|&row| residuals[row]).collect();
            let solved = block.solve(times(&own, root_weights));
            for ((&row, value), root) in rows.iter().zip(solved).zip(root_weights) {
                inflated[row] = value / root;
            }
        }
        inflated
    }

    /// The trace of `H`: the fit's degrees of freedom.
    pub fn trace(&self) -> f64 {
        match &self.0 {
            Units::Rows(complements) => complements.iter().map(|complement| 1.0 - complement).sum(),
            Units::Clusters(blocks) => blocks.iter().map(|block| block.trace).sum(),
        }
    }

    /// The rows whose own row or cluster alone determines some direction of the fit.
    pub fn determining_rows(&self) -> Vec<usize> {
        const NONE_LEFT: f64 = 1e-8;
        match &self.0 {
            Units::Rows(complements) => {
                (0..complements.len()).filter(|&row| complements[row] < NONE_LEFT).collect()
            }
            Units::Clusters(blocks) => {
                // The trace of the inverse shows a small eigenvalue, which the pivots can hide.
                let is_clear =
                    |own: &Cholesky| own.inverse_root().squared_norm_l2() * NONE_LEFT < 1.0;
                let determines = |block: &&Block| !block.cholesky.as_ref().is_some_and(is_clear);
                blocks.iter().filter(determines).flat_map(|block| block.rows.clone()).collect()
            }
        }
    }
}
