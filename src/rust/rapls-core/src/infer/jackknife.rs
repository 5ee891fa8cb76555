//! Refits of the whole estimator, calibration included, with a group of subjects left out.

use super::calibrate::{calibrate, Basis};
use crate::fit::glm::Glm;
use crate::fit::model::Model;
use crate::fit::path::Estimator;
use crate::linalg::{dot, shifted, weighted_squares};
use crate::Result;

/// One refit.
pub struct Replicate {
    /// The calibrated coefficients, with the intercept at the zero curve. NaN where the remaining
    /// subjects do not determine one, and throughout if the refit did not converge.
    pub coefficients: Vec<f64>,
    /// In reduced coordinates; NaN if the refit did not converge.
    pub slope: Vec<f64>,
    /// The linear predictor of each row that was left out, in order; NaN likewise.
    pub predictions: Vec<f64>,
}

/// Fits and calibrates `model` at a fixed number of components. `origin` holds the coordinates of
/// the zero curve.
pub fn refit(
    model: &Model<'_>,
    estimator: &Estimator<'_>,
    components: usize,
    basis: &Basis<'_>,
    origin: &[f64],
) -> Result<Replicate> {
    let null = model.null_state()?;
    let separating = model.glm.separating(&null.fit);
    let estimate = estimator.estimate(model, &null, components)?;
    let has_one_class = null.deviance() < 1e-8 && !separating.is_empty();
    let left_out = estimate.eta.iter().zip(model.glm.weights).filter(|(_, weight)| **weight == 0.0);
    let predictions =
        left_out.map(|(eta, _)| if estimate.converged() { *eta } else { f64::NAN }).collect();
    if !estimate.converged() || has_one_class {
        return Ok(Replicate {
            coefficients: vec![f64::NAN; estimate.alpha.len()],
            slope: vec![f64::NAN; origin.len()],
            predictions,
        });
    }
    let mut coefficients =
        shifted(&estimate.alpha, 1.0, &calibrate(&model.glm, &estimate.eta, basis).shift);
    coefficients[0] += dot(origin, &estimate.slope);
    for index in undetermined(&model.glm).into_iter().chain(separating) {
        coefficients[index] = f64::NAN;
    }
    Ok(Replicate { coefficients, slope: estimate.slope, predictions })
}

/// The aliased covariates, and those that absorb them and so change their meaning, as the other
/// levels of a factor do when its reference level is left out.
fn undetermined(glm: &Glm<'_>) -> Vec<usize> {
    let projection = glm.project(glm.weights);
    let size = |j: usize| weighted_squares(glm.weights, glm.covariates[j]).sqrt();
    let mut indices = Vec::new();
    for aliased in (0..glm.covariates.len()).filter(|&j| projection.is_aliased(j)) {
        let absorbed = projection.coefficients(projection.along(glm.covariates[aliased]));
        indices.push(aliased);
        indices.extend(
            (0..absorbed.len()).filter(|&j| absorbed[j].abs() * size(j) > 1e-8 * size(aliased)),
        );
    }
    indices
}
