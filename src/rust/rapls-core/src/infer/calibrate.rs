//! The paper's calibration of the scalar coefficients (eq. 18).
//!
//! Shrinking the slope biases the coefficient of a covariate that is correlated with the curves.
//! Refitting along `zeta`, the part of the covariates that the curves do not explain, removes that
//! bias to first order.

use crate::least_squares::layers::{combined, stacked};
use crate::least_squares::{Design, Projection, ALIAS_TOLERANCE};
use crate::linalg::{dot, weighted_squares};
use crate::method::regression::Regression;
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
    let (layers, working) = (regression.layers(), regression.working(eta.to_vec()));
    let (count, weights) = (regression.covariates.len() * layers, &working.weights);
    let columns = [&regression.covariates[..1], &basis.scores].concat();
    let on_basis = Projection::in_layers(&columns, &working, COLLINEAR);
    let origin = [&[1.0], basis.origin.as_slice()].concat();
    let at_origin = |coefficients: &[f64]| combined(coefficients, &origin, layers);
    let (mut predicted, mut zeta) = (vec![Vec::new(); layers], Vec::new());
    for covariate in stacked(&regression.covariates[1..], layers) {
        let mut residual = covariate.to_vec();
        let values = at_origin(&on_basis.coefficients(on_basis.remove(&mut residual)));
        predicted.iter_mut().zip(values).for_each(|(layer, value)| layer.push(value));
        if weighted_squares(weights, &residual) <= 1e-22 * weighted_squares(weights, &covariate) {
            residual.fill(0.0);
        }
        zeta.push(residual);
    }
    let zeta: Vec<&[f64]> = zeta.iter().map(Vec::as_slice).collect();
    // Moving along zeta also moves the intercept, by the covariates' prediction at the origin.
    let with_intercept = |change: &[f64]| -> Vec<f64> {
        predicted.iter().map(|layer| -dot(change, layer)).chain(change.iter().copied()).collect()
    };
    let information = Projection::under(&zeta, &working, ALIAS_TOLERANCE);
    // Zeta crosses the layers, as no covariate of a regression can, so those take one step.
    let change = if layers > 1 {
        information.coefficients(information.pull(&working))
    } else {
        Regression { covariates: &Design::new(&zeta), ..*regression }
            .solve(vec![0.0; count - 1], eta.to_vec(), 0.0)
            .map_or(vec![0.0; count - 1], |fit| fit.alpha)
    };
    let mut shift = with_intercept(&change);
    let mut covariance = information.covariance(count, with_intercept);
    let mut of_intercepts = covariance.submatrix_mut(0, 0, layers, layers);
    of_intercepts += on_basis.covariance(layers, at_origin);
    for j in (layers..count).filter(|j| information.is_aliased(j - layers)) {
        shift[j] = f64::NAN;
    }
    Calibration { shift, covariance }
}
