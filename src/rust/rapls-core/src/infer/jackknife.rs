//! Refits of the whole estimator, with a group of subjects left out.

use super::calibrate::{calibrate, Basis};
use crate::linalg::{add_scaled, weighted_squares};
use crate::method::estimate::{Estimate, Status};
use crate::method::path::Estimator;
use crate::method::refit::Refit;
use crate::method::regression::{Regression, Solution};
use crate::method::selection::partition::Part;
use crate::Result;

/// One refit.
pub struct Replicate {
    /// The coefficients, with the intercept for centred curves. NaN where the remaining
    /// subjects do not determine one.
    pub coefficients: Vec<f64>,
    /// In reduced coordinates.
    pub slope: Vec<f64>,
    /// The linear predictor of every row, also of those that were left out.
    pub eta: Vec<f64>,
    pub thresholds: Vec<f64>,
    pub converged: bool,
    /// Whether the remaining subjects are all of one class, or have no event.
    pub degenerate: bool,
}

/// Fits the training rows at a fixed number of components, and calibrates it on any `basis`.
pub fn refit(
    part: &Part<'_>,
    estimator: &Estimator<'_>,
    components: usize,
    basis: Option<&Basis<'_>>,
) -> Result<Replicate> {
    /// A group moves a fit by a fifth of its standard error, which this must be far below.
    const TOLERANCE: f64 = 1e-5;
    let model = &part.training;
    let null = model.null_state()?;
    let Estimate { mut alpha, slope, eta, status, .. } =
        Refit { estimator: *estimator, model, null: &null, tolerance: TOLERANCE }
            .estimate(components)?;
    if let Some(basis) = basis {
        add_scaled(&mut alpha, 1.0, &calibrate(&model.regression, &eta, basis).shift);
    }
    let layers = model.regression.layers();
    for index in undetermined(&model.regression, &null.fit) {
        alpha[index * layers..][..layers].fill(f64::NAN);
    }
    Ok(Replicate {
        thresholds: model.regression.thresholds(&eta),
        converged: status == Status::Converged,
        degenerate: null.deviance() < 1e-8
            && (alpha[0].is_nan() || !model.regression.likelihood.has_level()),
        coefficients: alpha,
        slope,
        eta,
    })
}

/// The covariates that separate the outcomes or are aliased, and those that absorb an aliased one
/// and so change their meaning, as a factor's other levels do when its reference level is left out.
fn undetermined(regression: &Regression<'_>, fit: &Solution) -> Vec<usize> {
    let projection = regression.project(regression.weights);
    let size = |j: usize| weighted_squares(regression.weights, regression.covariates[j]).sqrt();
    let mut indices = regression.separating(fit);
    for aliased in (0..regression.covariates.len()).filter(|&j| projection.is_aliased(j)) {
        let absorbed = projection.coefficients(projection.along(regression.covariates[aliased]));
        indices.push(aliased);
        indices.extend(
            (0..absorbed.len()).filter(|&j| absorbed[j].abs() * size(j) > 1e-8 * size(aliased)),
        );
    }
    indices
}
