//! Refits of the whole estimator, calibration included, with a group of subjects left out.

use super::calibrate::{calibrate, Basis};
use crate::fit::fixed_point::Status;
use crate::fit::glm::{Glm, GlmFit};
use crate::fit::model::Model;
use crate::fit::path::{Estimate, Estimator};
use crate::linalg::{add_scaled, dot, weighted_squares};
use crate::Result;

/// One refit.
pub struct Replicate {
    /// The calibrated coefficients, with the intercept for centred curves. NaN where the remaining
    /// subjects do not determine one.
    pub coefficients: Vec<f64>,
    /// In reduced coordinates.
    pub slope: Vec<f64>,
    /// The linear predictor of each row that was left out, in order.
    pub predictions: Vec<f64>,
    /// The curves' part of those.
    pub effects: Vec<f64>,
    pub converged: bool,
    /// Whether the remaining subjects are all of one class.
    pub degenerate: bool,
}

/// Fits `model` at a fixed number of components, and calibrates it if there is a `basis`.
pub fn refit(
    model: &Model<'_>,
    estimator: &Estimator<'_>,
    components: usize,
    basis: Option<&Basis<'_>>,
) -> Result<Replicate> {
    let null = model.null_state()?;
    let Estimate { mut alpha, slope, eta, status, .. } =
        estimator.estimate(model, &null, components)?;
    if let Some(basis) = basis {
        add_scaled(&mut alpha, 1.0, &calibrate(&model.glm, &eta, basis).shift);
    }
    undetermined(&model.glm, &null.fit).into_iter().for_each(|index| alpha[index] = f64::NAN);
    let left_out = (0..eta.len()).filter(|&row| model.glm.weights[row] == 0.0);
    Ok(Replicate {
        predictions: model.glm.left_out(&eta),
        effects: left_out.map(|row| dot(model.curves.row(row), &slope)).collect(),
        converged: status == Status::Converged,
        degenerate: null.deviance() < 1e-8 && alpha[0].is_nan(),
        coefficients: alpha,
        slope,
    })
}

/// The covariates that separate the outcomes or are aliased, and those that absorb an aliased one
/// and so change their meaning, as a factor's other levels do when its reference level is left out.
pub fn undetermined(glm: &Glm<'_>, fit: &GlmFit) -> Vec<usize> {
    let projection = glm.project(glm.weights);
    let size = |j: usize| weighted_squares(glm.weights, glm.covariates[j]).sqrt();
    let mut indices = glm.separating(fit);
    for aliased in (0..glm.covariates.len()).filter(|&j| projection.is_aliased(j)) {
        let absorbed = projection.coefficients(projection.along(glm.covariates[aliased]));
        indices.push(aliased);
        indices.extend(
            (0..absorbed.len()).filter(|&j| absorbed[j].abs() * size(j) > 1e-8 * size(aliased)),
        );
    }
    indices
}
