//! What a score test needs of the model without the tested term (eq. 27).

use crate::cancel::checkpoint;
use crate::engine::Covariance;
use crate::least_squares::layers::{centred, stacked};
use crate::least_squares::{Projection, ALIAS_TOLERANCE};
use crate::linalg::{dot, times, weighted_squares};
use crate::method::model::Model;
use crate::method::regression::Regression;
use crate::Result;
use faer::Mat;

/// The curves' scores on up to `count` principal components, given the covariates. They do not
/// depend on the outcome.
pub fn principal_scores(model: &Model<'_>, count: usize) -> Result<Mat<f64>> {
    let weights = model.regression.weights;
    let projection = model.regression.project(weights);
    let covariance = Covariance::new(model.curves, weights, &projection);
    Ok(model.curves.integrate_all(&covariance.leading_eigenpairs(count, model.job)?.1))
}

pub struct NullFit {
    pub eta: Vec<f64>,
    /// The tested columns in each layer, with the covariates removed.
    pub contrasts: Vec<Vec<f64>>,
    /// The score along each.
    pub scores: Vec<f64>,
    /// Whether the residuals are only rounding error.
    pub is_exact: bool,
    /// The share of the score's variance that fitting the covariates takes out of the residuals.
    pub lost: f64,
}

/// Fits the `regression`, to test the `columns` that it lacks. A column as long as one layer is
/// tested in each. If `is_whitened`, all their directions count alike; otherwise each counts by its
/// variance. `units` holds each row's cluster.
pub fn null_fit(
    regression: &Regression<'_>,
    columns: &[&[f64]],
    is_whitened: bool,
    units: &[usize],
) -> Result<NullFit> {
    let (working, layers) = (regression.fit()?.working, regression.layers());
    let covariates = stacked(regression.covariates, layers);
    let projection = Projection::under(&covariates, &working, ALIAS_TOLERANCE);
    // A shift of all layers at once changes no chance, so it is no direction to test.
    let residuals = |column: &[f64]| centred(projection.residuals(column), layers);
    let mut contrasts: Vec<Vec<f64>> = stacked(columns, working.eta.len() / columns[0].len())
        .iter()
        .map(|column| residuals(column))
        .collect();
    if is_whitened {
        contrasts = Projection::under(&contrasts, &working, 1e-7).basis;
    }
    let mut sums = vec![0.0; units.iter().max().map_or(0, |last| last + 1)];
    let (mut lost, mut total) = (0.0, 0.0);
    for contrast in &contrasts {
        checkpoint();
        total += dot(&working.inform(contrast), contrast);
        for covariate in &projection.weighted_basis {
            sums.fill(0.0);
            let products = times(covariate, contrast);
            units.iter().cycle().zip(products).for_each(|(&unit, product)| sums[unit] += product);
            lost += dot(&sums, &sums);
        }
    }
    let row_scores = working.scores();
    let scores = contrasts.iter().map(|contrast| dot(contrast, &row_scores)).collect();
    let squares = |values: &[f64]| weighted_squares(&working.weights, values);
    let is_exact = squares(&working.residuals) <= 1e-26 * squares(&working.eta);
    Ok(NullFit { eta: working.eta, contrasts, scores, is_exact, lost: lost / total })
}
