//! The weighted covariance operator of the curves, after the covariates are removed (eq. 3).

use super::coordinates::Arranged;
use super::curves::Curves;
use crate::job::Job;
use crate::least_squares::{Projection, Working};
use crate::linalg::{
    add_scaled, dot, from_columns, into_columns, subtract_overlaps, times, vectorised, Strips,
};
use crate::Result;
use faer::{Mat, MatMut};

/// The operator `C = T' W M T`, where `M` removes the covariates by weighted least squares.
pub struct Covariance<'a> {
    pub curves: Curves<'a>,
    pub weights: &'a [f64],
    pub projection: &'a Projection,
    /// The columns of `T' W Q`: the part of the curves along each covariate direction.
    pub(super) loadings: Vec<Vec<f64>>,
    /// The trace before the covariates are removed, which sets the size of rounding errors.
    pub scale: f64,
    arranged: Arranged<'a>,
    coupled: Option<&'a Working>,
}

impl<'a> Covariance<'a> {
    pub fn new(curves: Curves<'a>, weights: &'a [f64], projection: &'a Projection) -> Self {
        let columns = Vec::from_iter(projection.weighted_basis.iter().map(Vec::as_slice));
        let loadings = curves.combine_levels_and(&projection.levels, &columns);
        Self::with_loadings(curves, weights, projection, loadings)
    }

    /// The same, and from the same pass the [`Self::cross_product`] of these `residuals`.
    pub fn and_cross_product(
        curves: Curves<'a>,
        weights: &'a [f64],
        projection: &'a Projection,
        residuals: &[f64],
    ) -> (Self, Vec<f64>) {
        let weighted = times(weights, residuals);
        let all = projection.weighted_basis.iter().chain([&weighted]).map(Vec::as_slice);
        let mut loadings = curves.combine_levels_and(&projection.levels, &Vec::from_iter(all));
        let product = loadings.pop().unwrap_or_default();
        (Self::with_loadings(curves, weights, projection, loadings), product)
    }

    fn with_loadings(
        curves: Curves<'a>,
        weights: &'a [f64],
        projection: &'a Projection,
        loadings: Vec<Vec<f64>>,
    ) -> Self {
        Self {
            curves,
            weights,
            projection,
            loadings,
            scale: dot(weights, curves.squared_norms()),
            arranged: curves.arrange(weights),
            coupled: None,
        }
    }

    /// With the whole information matrix of `working` as `W`. If that is coupled, the operator can
    /// be applied, but it has no loadings, rows or trace.
    pub fn under(curves: Curves<'a>, working: &'a Working, projection: &'a Projection) -> Self {
        let weights = &working.weights;
        if working.coupling.is_none() {
            return Self::new(curves, weights, projection);
        }
        let scale =
            weights.chunks(curves.subjects()).map(|own| dot(own, curves.squared_norms())).sum();
        let (loadings, arranged, coupled) = (Vec::new(), Arranged::default(), Some(working));
        Self { curves, weights, projection, loadings, scale, arranged, coupled }
    }

    pub(super) fn is_coupled(&self) -> bool {
        self.coupled.is_some()
    }

    pub fn trace(&self) -> f64 {
        (self.scale - self.loadings.iter().map(|loading| dot(loading, loading)).sum::<f64>())
            .max(0.0)
    }

    /// The cross-product `T' W residuals`, for values already free of the covariates.
    pub fn cross_product(&self, residuals: &[f64]) -> Vec<f64> {
        let diagonal = || times(self.weights, residuals);
        self.curves
            .combine(&self.coupled.map_or_else(diagonal, |working| working.inform(residuals)))
    }

    pub fn apply(&self, slope: &[f64]) -> Vec<f64> {
        if let Some(working) = self.coupled {
            return self.curves.combine(&self.informed(working, self.curves.integrate(slope)));
        }
        let mut image = self.curves.sweep(slope, &self.arranged);
        subtract_overlaps(&mut image, &self.loadings, slope);
        image
    }

    /// `M' W M integrals`. Removing on both sides keeps that symmetric under a projection that was
    /// made at a nearby fit.
    fn informed(&self, working: &Working, mut integrals: Vec<f64>) -> Vec<f64> {
        self.projection.remove(&mut integrals);
        self.projection.remove_dual(working.inform(&integrals))
    }

    /// [`Self::apply`] for each of the `slopes` of one layer, by products of matrices.
    pub fn apply_each(&self, slopes: &[Vec<f64>]) -> Vec<Vec<f64>> {
        let table = from_columns(self.curves.dimension(), slopes);
        if let Some(working) = self.coupled {
            let integrals = self.curves.integrate_each(&table).into_iter();
            let informed: Vec<_> = integrals.map(|own| self.informed(working, own)).collect();
            return self.curves.combine_each(&informed);
        }
        let mut images = self.curves.sweep_each(&table, self.weights);
        for (image, slope) in images.iter_mut().zip(slopes) {
            subtract_overlaps(image, &self.loadings, slope);
        }
        images
    }

    /// The rows that are fitted.
    pub(super) fn active_rows(&self) -> Vec<usize> {
        (0..self.weights.len()).filter(|&row| self.weights[row] > 0.0).collect()
    }

    /// Writes a row of `W^1/2 M T`. Call it inside [`vectorised`].
    #[inline(always)]
    fn write_residual_row(&self, row: usize, target: &mut [f64]) {
        let root = self.weights[row].sqrt();
        let values = self.curves.padded_row(row);
        target.iter_mut().zip(values).for_each(|(t, value)| *t = root * value);
        for (direction, entry) in self.projection.row(row) {
            let (factor, loading) = (root * entry, &self.loadings[direction]);
            target.iter_mut().zip(loading).for_each(|(t, value)| *t -= factor * value);
        }
    }

    /// Shows `visit` blocks of fitted rows, and their rows of `W^1/2 M T` as columns.
    pub fn for_each_block(
        &self,
        job: &Job,
        mut visit: impl FnMut(&[usize], MatMut<'_, f64>),
    ) -> Result<()> {
        const BLOCK: usize = 256;
        let rows = self.active_rows();
        let mut block = Mat::zeros(self.curves.dimension(), BLOCK.min(rows.len()));
        for rows in rows.chunks(BLOCK) {
            job.check()?;
            for (j, &row) in rows.iter().enumerate() {
                vectorised(
                    #[inline(always)]
                    || self.write_residual_row(row, block.col_as_slice_mut(j)),
                );
            }
            visit(rows, block.subcols_mut(0, rows.len()));
        }
        Ok(())
    }

    /// The lower triangle of `C`.
    pub fn lower_triangle(&self, job: &Job) -> Result<Mat<f64>> {
        let (rows, dimension) = (self.active_rows(), self.curves.dimension());
        let depth = if self.curves.is_large() { 256 } else { dimension.clamp(64, 256) };
        let sum_over = |rows: &[usize]| -> Result<Mat<f64>> {
            let (mut matrix, mut strips) =
                (Mat::zeros(dimension, dimension), Strips::new(dimension, depth));
            let mut room = vec![0.0; dimension];
            for rows in rows.chunks(depth) {
                job.check()?;
                strips.clear();
                vectorised(
                    #[inline(always)]
                    || {
                        for &row in rows {
                            self.write_residual_row(row, &mut room);
                            strips.push(&room, |value| value);
                        }
                    },
                );
                strips.add_outer_product(&mut matrix);
            }
            Ok(matrix)
        };
        if !self.curves.is_large() {
            return sum_over(&rows);
        }
        let (top, bottom) = rows.split_at(rows.len() / 2);
        let (top, bottom) = rayon::join(|| sum_over(top), || sum_over(bottom));
        let mut sum = top?;
        sum += bottom?;
        Ok(sum)
    }

    /// The lower triangle of `W^1/2 M T T' M' W^1/2` over the fitted rows, which has the nonzero
    /// eigenvalues of `C`. The covariates' directions get the eigenvalue `filler`, not zero.
    pub(super) fn subject_triangle(&self, gram: &Mat<f64>, filler: f64) -> Mat<f64> {
        let size = self.active_rows().len();
        let mut matrix = Mat::zeros(size, size);
        self.for_each_subject(gram, filler, |column| {
            let first = size - column.len();
            matrix.col_as_slice_mut(first)[first..].copy_from_slice(column);
        });
        matrix
    }

    /// Shows `visit` each column of that triangle, from the diagonal down.
    fn for_each_subject(&self, gram: &Mat<f64>, filler: f64, mut visit: impl FnMut(&[f64])) {
        let rows = self.active_rows();
        let roots: Vec<f64> = rows.iter().map(|&row| self.weights[row].sqrt()).collect();
        let gather = |values: &[f64]| -> Vec<f64> {
            rows.iter().zip(&roots).map(|(&row, r)| r * values[row]).collect()
        };
        // With A the weighted Gram matrix, (I - Q Q') A (I - Q Q') = A - Q B' - B Q'.
        let directions = self.projection.root_weighted_rows(&rows, self.weights);
        let directions = into_columns(&directions.transpose().to_owned());
        let partner = |(j, loading): (usize, &Vec<f64>)| {
            let mut partner = gather(&self.curves.integrate(loading));
            for (direction, other) in directions.iter().zip(&self.loadings) {
                add_scaled(&mut partner, -0.5 * dot(loading, other), direction);
            }
            add_scaled(&mut partner, -0.5 * filler, &directions[j]);
            partner
        };
        let partners: Vec<Vec<f64>> = self.loadings.iter().enumerate().map(partner).collect();
        let mut column = vec![0.0; rows.len()];
        for (j, &row) in rows.iter().enumerate() {
            let (target, source) = (&mut column[j..], gram.col_as_slice(row));
            for ((value, &other), root) in target.iter_mut().zip(&rows[j..]).zip(&roots[j..]) {
                *value = source[other] * root * roots[j];
            }
            for (direction, partner) in directions.iter().zip(&partners) {
                add_scaled(target, -partner[j], &direction[j..]);
                add_scaled(target, -direction[j], &partner[j..]);
            }
            visit(target);
        }
    }
}
