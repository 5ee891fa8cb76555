//! Functional principal component regression on reduced curves, the paper's main comparator.

use super::model::Model;
use super::regression::Regression;
use crate::engine::Covariance;
use crate::least_squares::layers::free;
use crate::least_squares::{Design, Projection, ALIAS_TOLERANCE};
use crate::linalg::add_scaled;
use crate::{Error, Result};
use faer::Side;

pub struct Fpcr {
    pub components: usize,
    /// In reduced coordinates.
    pub slope: Vec<f64>,
    pub alpha: Vec<f64>,
    /// The linear predictor of every row, fitted or not.
    pub eta: Vec<f64>,
    pub thresholds: Vec<f64>,
}

/// The leading eigenfunctions that together hold the share `threshold` of the variance.
fn eigenfunctions(model: &Model<'_>, threshold: f64) -> Result<Vec<Vec<f64>>> {
    let centring = Projection::new(
        &model.regression.covariates[..1],
        model.regression.weights,
        ALIAS_TOLERANCE,
    );
    let covariance = Covariance::new(model.curves, model.regression.weights, &centring);
    let eigen = covariance.lower_triangle(model.job)?.self_adjoint_eigen(Side::Lower);
    let eigen = eigen.map_err(|_| Error::Numerical { what: "The principal component analysis" })?;
    let (total, mut explained) = (covariance.trace(), 0.0);
    let mut functions = Vec::new();
    for (variance, function) in eigen.S().column_vector().iter().zip(eigen.U().col_iter()).rev() {
        if explained >= threshold * total || *variance <= 1e-13 * covariance.scale {
            break;
        }
        explained += variance;
        functions.push(function.iter().copied().collect());
    }
    Ok(functions)
}

/// Fits GLMs on the covariates and 0, 1, 2, ... principal component scores, up to `threshold` of
/// the variance or `most` of them, and returns the one of lowest AIC.
pub fn fit(model: &Model<'_>, threshold: f64, most: usize) -> Result<Fpcr> {
    let regression = model.regression;
    let (count, layers) = (regression.covariates.len(), regression.layers());
    let mut functions = eigenfunctions(model, threshold)?;
    functions.truncate(most.min(regression.observations().saturating_sub(count + 1)));
    let scores: Vec<Vec<f64>> =
        functions.iter().map(|function| model.curves.integrate(function)).collect();
    let columns: Vec<&[f64]> =
        regression.covariates.iter().copied().chain(scores.iter().map(Vec::as_slice)).collect();
    let observations = regression.observations();
    let aic = |deviance: f64, size: usize| {
        regression.likelihood.misfit(deviance, regression.weights, observations)
            + 2.0 * (size * free(layers)) as f64
    };
    let mut best = regression.fit()?;
    let mut latest = best.clone();
    for size in count + 1..=columns.len() {
        model.job.check()?;
        let covariates = &Design::new(&columns[..size]);
        let larger = Regression { covariates, ..regression };
        match larger.solve([latest.alpha, vec![0.0; layers]].concat(), latest.working.eta, 0.0) {
            Some(fit) => latest = larger.levelled(fit),
            None => break,
        }
        if aic(latest.working.deviance, size)
            < aic(best.working.deviance, best.alpha.len() / layers)
        {
            best = latest.clone();
        }
    }
    let on_scores = best.alpha.split_off(count * layers);
    let mut slope = vec![0.0; model.curves.dimension() * layers];
    for (function, coefficients) in functions.iter().zip(on_scores.chunks(layers)) {
        for (own, coefficient) in slope.chunks_mut(function.len()).zip(coefficients) {
            add_scaled(own, *coefficient, function);
        }
    }
    Ok(Fpcr {
        components: on_scores.len() / layers,
        slope,
        alpha: best.alpha,
        thresholds: regression.thresholds(&best.working.eta),
        eta: best.working.eta,
    })
}
