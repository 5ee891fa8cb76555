//! The leading modes of the curves once the covariates are removed: nearly all that the data say of
//! the slope, in a few functions.

use crate::fit::model::{Model, State};
use crate::linalg::{dot, eigen, from_columns, multiply, times};
use crate::memory::reserve;
use crate::random::{sign, stream};
use crate::reduce::Coordinates;
use crate::Result;
use faer::Mat;
use rayon::prelude::*;

pub struct Modes {
    /// Coordinates by modes: orthonormal directions.
    pub directions: Mat<f64>,
    /// The weighted sum of squares along each, from the largest.
    pub variances: Vec<f64>,
    /// That of the directions left out.
    pub remainder: f64,
    /// The least-squares slope along each. These are independent, with variances inverse to those.
    pub slopes: Vec<f64>,
    /// Subjects by modes, with the covariates left in.
    pub scores: Mat<f64>,
    /// Covariates by modes: the regression of the scores on them.
    pub loadings: Mat<f64>,
}

/// Up to `count` modes of the working problem at `state`, by subspace iteration.
pub fn modes(model: &Model<'_>, state: &State, count: usize) -> Result<Modes> {
    const SPARE: usize = 8;
    const ITERATIONS: usize = 3;
    let (curves, covariance) = (model.curves, model.covariance(state));
    let (projection, dimension) = (covariance.projection, curves.dimension());
    let width = (count + SPARE).min(dimension);
    reserve(3.0 * (width * (curves.subjects() + dimension)) as f64)?;
    // Where the modes are a fair part of the coordinates, the matrix costs less than their passes.
    let is_formed = curves.is_large() && state.fit.working.coupling.is_none();
    let covariance = match is_formed && dimension <= 8 * width {
        true => covariance.lower_triangle(model.job).map(|lower| covariance.formed(lower))?,
        false => covariance,
    };
    let apply = |curves: &Coordinates, basis: &Mat<f64>| -> Result<Mat<f64>> {
        model.job.check()?;
        if let Some(matrix) = covariance.matrix() {
            return Ok(multiply(matrix.as_ref(), basis.as_ref()));
        }
        let mut scores = curves.integrate_all(basis);
        for j in 0..scores.ncols() {
            let column = scores.col_as_slice_mut(j);
            projection.remove(column);
            column.copy_from_slice(&state.fit.working.inform(column));
        }
        Ok(curves.combine_all(&scores))
    };
    let mut basis = Mat::<f64>::identity(dimension, width);
    if width < dimension {
        let mut generator = stream(0, 3);
        basis = Mat::from_fn(dimension, width, |_, _| sign(&mut generator));
        // A sketch's directions are the modes under equal weights, and so nearly these.
        let sketch = model.sketch.filter(|sketch| sketch.resolves(0));
        let known = sketch.map_or(&[][..], |sketch| &sketch.directions);
        known
            .iter()
            .take(width)
            .enumerate()
            .for_each(|(j, own)| basis.col_as_slice_mut(j).copy_from_slice(own));
        for _ in 0..if known.len() >= count { 1 } else { ITERATIONS } {
            basis =
                apply(sketch.map_or(curves, |sketch| &sketch.rough), &basis)?.qr().compute_thin_Q();
        }
    }
    let (values, vectors) = eigen(&multiply(basis.transpose(), apply(curves, &basis)?.as_ref()))?;
    let is_real = |&j: &usize| values[j] > 1e-14 * covariance.scale;
    let kept: Vec<usize> =
        (0..width).rev().filter(is_real).take(count.min(model.capacity(state))).collect();
    let directions = multiply(
        basis.as_ref(),
        Mat::from_fn(width, kept.len(), |i, j| vectors[(i, kept[j])]).as_ref(),
    );
    let variances: Vec<f64> = kept.iter().map(|&j| values[j]).collect();
    let scores = curves.integrate_all(&directions);
    let response = state.weighted_response();
    let of_mode = |j: usize| {
        let mut own = scores.col_as_slice(j).to_vec();
        let loading = projection.coefficients(projection.remove(&mut own));
        (dot(&own, &response) / variances[j], loading)
    };
    let (slopes, loadings): (Vec<f64>, Vec<Vec<f64>>) =
        (0..kept.len()).into_par_iter().map(of_mode).unzip();
    let diagonal = &model.diagonal(state)[0];
    let along = |j: usize| diagonal.length_of(scores.col_as_slice(j)).powi(2);
    let along: Vec<f64> = (0..kept.len()).into_par_iter().map(along).collect();
    Ok(Modes {
        remainder: (model.covariance(diagonal).trace() - along.iter().sum::<f64>()).max(0.0),
        loadings: from_columns(model.regression.covariates.len(), &loadings),
        directions,
        variances,
        slopes,
        scores,
    })
}

/// The cross-product of the curves with their `effect`, given the covariates, under the prior
/// weights.
pub fn pattern(model: &Model<'_>, effect: &[f64]) -> Vec<f64> {
    let weights = model.regression.weights;
    model.curves.combine(&times(weights, &model.regression.project(weights).residuals(effect)))
}
