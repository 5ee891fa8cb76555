//! The GLM on the scalar covariates alone, with the curves' effect as an offset.

use super::projection::{Projection, ALIAS_TOLERANCE};
use crate::family::Family;
use crate::linalg::{add_scaled, dot, max_abs, shifted, weighted_squares};
use crate::{Error, Result};

/// An outcome with its scalar predictors. Rows of weight zero are predicted but not fitted,
/// which is how folds and jackknife groups are left out.
#[derive(Clone, Copy)]
pub struct Glm<'a> {
    pub y: &'a [f64],
    /// The columns of `Z`, the intercept first.
    pub covariates: &'a [&'a [f64]],
    pub offset: &'a [f64],
    pub weights: &'a [f64],
    pub family: Family,
}

/// The weighted least-squares problem that approximates the likelihood at a linear predictor.
#[derive(Clone)]
pub struct Working {
    pub eta: Vec<f64>,
    /// The IRLS weights, prior weights included.
    pub weights: Vec<f64>,
    /// The pseudo-response less `eta`.
    pub residuals: Vec<f64>,
    pub deviance: f64,
}

/// Coefficients that solve the score equations, and the working problem there.
#[derive(Clone)]
pub struct GlmFit {
    pub alpha: Vec<f64>,
    pub working: Working,
    pub projection: Projection,
}

impl Glm<'_> {
    pub fn working(&self, eta: Vec<f64>) -> Working {
        let mut weights = vec![0.0; eta.len()];
        let mut residuals = vec![0.0; eta.len()];
        let mut deviance = 0.0;
        let Family { distribution, link } = self.family;
        for (i, (&prior, &y)) in self.weights.iter().zip(self.y).enumerate() {
            if prior > 0.0 {
                let (mean, slope) = link.mean_and_slope(eta[i]);
                weights[i] = prior * slope * (slope / distribution.variance(mean));
                residuals[i] = (y - mean) / slope;
                deviance += prior * distribution.deviance(y, mean);
            }
        }
        Working { eta, weights, residuals, deviance }
    }

    /// The working problem of Newton's method, and the projection under its weights. Fisher scoring
    /// can take thousands of steps where the two differ much, as for a skewed Gamma outcome.
    pub fn newton(&self, fisher: &Working) -> (Working, Projection) {
        let mut working = fisher.clone();
        for row in (0..self.y.len()).filter(|&row| self.weights[row] > 0.0) {
            // Not every likelihood is concave, and the weights must stay positive.
            let ratio = self.family.information_ratio(self.y[row], working.eta[row]);
            let ratio = if ratio.is_nan() { 1.0 } else { ratio.clamp(1e-3, 1e3) };
            working.weights[row] *= ratio;
            working.residuals[row] /= ratio;
        }
        let projection = self.project(&working.weights);
        (working, projection)
    }

    /// The deviance of `eta` under other `weights`, such as those of a held-out fold.
    pub fn deviance_of(&self, eta: &[f64], weights: &[f64]) -> f64 {
        let rows = weights.iter().zip(self.y).zip(eta).filter(|((weight, _), _)| **weight > 0.0);
        rows.map(|((weight, y), eta)| weight * self.family.deviance(*y, *eta)).sum()
    }

    /// `base + Z alpha`.
    pub fn add_covariates(&self, mut base: Vec<f64>, alpha: &[f64]) -> Vec<f64> {
        for (column, coefficient) in self.covariates.iter().zip(alpha) {
            add_scaled(&mut base, *coefficient, column);
        }
        base
    }

    pub fn project(&self, weights: &[f64]) -> Projection {
        Projection::new(self.covariates, weights, ALIAS_TOLERANCE)
    }

    /// The number of rows that are fitted.
    pub fn observations(&self) -> usize {
        self.weights.iter().filter(|weight| **weight > 0.0).count()
    }

    /// The `values` of the rows that are not fitted, in order.
    pub fn left_out(&self, values: &[f64]) -> Vec<f64> {
        values
            .iter()
            .zip(self.weights)
            .filter(|(_, weight)| **weight == 0.0)
            .map(|(value, _)| *value)
            .collect()
    }

    /// Fits the model without curves.
    pub fn fit(&self) -> Result<GlmFit> {
        let total: f64 = self.weights.iter().sum();
        let mean = dot(self.weights, self.y) / total;
        let link = self.family.link;
        // A fold can hold one class or only zeros, whose mean has no linear predictor.
        let centres =
            [mean, mean.clamp(0.01, 0.99), max_abs(self.y)].map(|mean| link.starting_value(mean));
        let lowest_offset = self.offset.iter().copied().fold(f64::INFINITY, f64::min);
        for centre in centres.into_iter().filter(|centre| centre.is_finite()) {
            for offset in [dot(self.weights, self.offset) / total, lowest_offset] {
                let mut alpha = vec![0.0; self.covariates.len()];
                alpha[0] = centre - offset;
                let eta = self.add_covariates(self.offset.to_vec(), &alpha);
                if let Some(fit) = self.solve(alpha, eta, 0.0) {
                    return Ok(fit);
                }
            }
        }
        Err(Error::NoValidStart)
    }

    /// The null deviance, as `glm()` reports it.
    pub fn intercept_only_deviance(&self) -> Result<f64> {
        Ok(Glm { covariates: &self.covariates[..1], ..*self }.fit()?.working.deviance)
    }

    /// Solves the score equations from `alpha` and its linear predictor `eta`, until the deviance
    /// has at most `tolerated_gain` left to fall. `None` if that start has no finite deviance.
    /// It takes Fisher's steps, then Newton's, with halving.
    pub fn solve(&self, mut alpha: Vec<f64>, eta: Vec<f64>, tolerated_gain: f64) -> Option<GlmFit> {
        // Separated classes never converge: the limit then ends the drift.
        const MOST_STEPS: usize = 100;
        const FISHER_STEPS: usize = 8;
        const TOLERANCE: f64 = 1e-22;
        let mut working = self.working(eta);
        if !working.deviance.is_finite() {
            return None;
        }
        let mut steps = 0;
        loop {
            let projection = self.project(&working.weights);
            let along = projection.along(&working.residuals);
            let gain = dot(&along, &along);
            if !gain.is_finite() || projection.rank() == 0 {
                return None;
            }
            let rounding = 1e-30 * weighted_squares(&working.weights, &working.eta);
            let solved = gain <= TOLERANCE * working.deviance + rounding + tolerated_gain
                || steps == MOST_STEPS;
            let step = if steps < FISHER_STEPS || self.family.is_canonical() {
                projection.coefficients(along)
            } else {
                let (newton, projection) = self.newton(&working);
                projection.coefficients(projection.along(&newton.residuals))
            };
            match (!solved).then(|| self.halve_until_better(&working, &step, gain)).flatten() {
                Some((length, better)) => {
                    add_scaled(&mut alpha, length, &step);
                    working = better;
                    steps += 1;
                }
                None => return Some(GlmFit { alpha, working, projection }),
            }
        }
    }

    fn halve_until_better(
        &self,
        from: &Working,
        step: &[f64],
        gain: f64,
    ) -> Option<(f64, Working)> {
        let change = self.add_covariates(vec![0.0; from.eta.len()], step);
        // A gain this small is lost in the rounding of the deviance, and the full step is safe.
        let slack = if gain < 1e-9 * from.deviance { 1e-9 * from.deviance } else { 0.0 };
        (0..40).map(|halvings| 0.5f64.powi(halvings)).find_map(|length| {
            let trial = self.working(shifted(&from.eta, length, &change));
            (trial.deviance < from.deviance + slack).then_some((length, trial))
        })
    }

    /// The columns whose coefficients still move at the end of `fit`: they have no finite
    /// estimate, because the covariates separate the outcomes.
    pub fn separating(&self, fit: &GlmFit) -> Vec<usize> {
        use crate::family::{Distribution, Link};
        let unbounded = match self.family.distribution {
            Distribution::Binomial => true,
            Distribution::Poisson => self.family.link == Link::Log,
            Distribution::Gaussian | Distribution::Gamma => false,
        };
        let step = fit.projection.coefficients(fit.projection.along(&fit.working.residuals));
        let range = |j: usize| match self.covariates[j] {
            _ if j == 0 => 1.0,
            column => column.iter().fold(0.0, |range, z| (z - column[0]).abs().max(range)),
        };
        (0..step.len()).filter(|&j| unbounded && step[j].abs() * range(j) > 0.01).collect()
    }
}
