//! The paper's calibration of the scalar coefficients.
//!
//! Shrinking the slope biases the coefficient of a covariate that is correlated with the curves.
//! Refitting along `zeta`, the part of the covariates that the curves do not explain, removes that
//! bias to first order.

use crate::fit::projection::Projection;
use crate::fit::regression::Regression;
use crate::linalg::{dot, weighted_squares};
use faer::Mat;

/// A basis score that others explain this closely is dropped, as `lm()` would.
const COLLINEAR: f64 = 1e-7;

/// The curves' scores on the functions that stand in for them.
#[derive(Clone, Default)]
pub struct Basis<'a> {
    pub scores: Vec<&'a [f64]>,
    /// The same scores for the curve that is zero everywhere.
    pub origin: Vec<f64>,
}

pub struct Calibration {
    /// What to add to the plug-in coefficients, the intercept's first. NaN for a covariate that
    /// the basis and the other covariates explain.
    pub shift: Vec<f64>,
    /// The Wald covariance at a dispersion of 1.
    pub covariance: Mat<f64>,
}

/// Calibrates the fit whose linear predictor is `eta`.
pub fn calibrate(regression: &Regression<'_>, eta: &[f64], basis: &Basis<'_>) -> Calibration {
    let count = regression.covariates.len();
    let weights = regression.working(eta.to_vec()).weights;
    let on_basis = Projection::new(
        &[&regression.covariates[..1], &basis.scores].concat(),
        &weights,
        COLLINEAR,
    );
    let origin = [&[1.0], basis.origin.as_slice()].concat();
    let mut at_origin = Vec::new();
    let mut zeta = Vec::new();
    for covariate in &regression.covariates[1..] {
        let mut residual = covariate.to_vec();
        at_origin.push(dot(&on_basis.coefficients(on_basis.remove(&mut residual)), &origin));
        if weighted_squares(&weights, &residual) <= 1e-22 * weighted_squares(&weights, covariate) {
            residual.fill(0.0);
        }
        zeta.push(residual);
    }
    let zeta: Vec<&[f64]> = zeta.iter().map(Vec::as_slice).collect();
    let along_zeta = Regression { covariates: &zeta, ..*regression };
    // Moving along zeta also moves the intercept, by the covariates' prediction at the origin.
    let with_intercept = |change: &[f64]| [&[-dot(change, &at_origin)], change].concat();
    let change = along_zeta
        .solve(vec![0.0; count - 1], eta.to_vec(), 0.0)
        .map_or(vec![0.0; count - 1], |fit| fit.alpha);
    let mut shift = with_intercept(&change);
    let information = along_zeta.project(&weights);
    let mut covariance = information.covariance(count, with_intercept);
    covariance[(0, 0)] +=
        on_basis.covariance(1, |coefficients| vec![dot(coefficients, &origin)])[(0, 0)];
    for j in (1..count).filter(|j| information.is_aliased(j - 1)) {
        shift[j] = f64::NAN;
    }
    Calibration { shift, covariance }
}
