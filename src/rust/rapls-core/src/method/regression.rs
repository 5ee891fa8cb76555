//! The model on the scalar covariates alone, with the curves' effect as an offset (eq. 5).

use crate::family::{Fitted, Likelihood};
use crate::least_squares::{Design, Projection, Working, ALIAS_TOLERANCE};
use crate::linalg::{add_scaled, dot, max_abs, shifted, sum};
use crate::{Error, Result};
use std::sync::Arc;

/// An outcome with its scalar predictors. Rows of weight zero are predicted but not fitted,
/// which is how folds and jackknife groups are left out.
#[derive(Clone, Copy)]
pub struct Regression<'a> {
    pub likelihood: &'a dyn Likelihood,
    /// The columns of `Z`, the intercept first.
    pub covariates: &'a Design<'a>,
    /// For one layer, or for each.
    pub offset: &'a [f64],
    pub weights: &'a [f64],
}

/// Coefficients that solve the score equations, and the working problem there.
#[derive(Clone)]
pub struct Solution {
    pub alpha: Vec<f64>,
    pub working: Working,
    /// Under the information of `working`; if that is coupled, of a point close by.
    pub projection: Arc<Projection>,
}

impl Regression<'_> {
    pub fn layers(&self) -> usize {
        self.likelihood.layers()
    }

    /// The deviance of the `held_out` rows at `eta`, for a fit whose own linear predictor is
    /// `fitted`.
    pub fn held_out_deviance(&self, eta: &[f64], held_out: &[f64], fitted: &[f64]) -> f64 {
        self.likelihood.held_out_deviance(
            eta,
            held_out,
            Fitted { eta: fitted, weights: self.weights },
        )
    }

    pub fn thresholds(&self, eta: &[f64]) -> Vec<f64> {
        self.likelihood.thresholds(Fitted { eta, weights: self.weights })
    }

    pub fn working(&self, eta: Vec<f64>) -> Working {
        self.likelihood.working(eta, self.weights)
    }

    /// The working problem of Newton's method, and the projection under its weights. Fisher scoring
    /// can take thousands of steps where the two differ much, as for a skewed Gamma outcome.
    pub fn newton(&self, fisher: &Working) -> Option<(Working, Projection)> {
        let working = self.likelihood.newton(fisher, self.weights)?;
        let projection = self.project(&working.weights);
        Some((working, projection))
    }

    /// `base + Z alpha`.
    pub fn add_covariates(&self, mut base: Vec<f64>, alpha: &[f64]) -> Vec<f64> {
        let layers = self.layers();
        for (layer, values) in base.chunks_mut(self.weights.len()).enumerate() {
            self.covariates.add(values, |column| alpha[column * layers + layer]);
        }
        base
    }

    pub fn project(&self, weights: &[f64]) -> Projection {
        Projection::of_design(self.covariates, weights)
    }

    /// The projection onto the covariates of all layers, under the whole information.
    pub fn project_at(&self, working: &Working) -> Projection {
        match working.coupling {
            None => self.project(&working.weights),
            Some(_) => Projection::in_layers(self.covariates, working, ALIAS_TOLERANCE),
        }
    }

    /// Where the outcome has no level, the intercept only centres the linear predictor.
    pub fn levelled(&self, mut fit: Solution) -> Solution {
        if !self.likelihood.has_level() {
            let mean = dot(self.weights, &fit.working.eta) / sum(self.weights);
            fit.alpha[0] -= mean;
            fit.working.eta.iter_mut().for_each(|eta| *eta -= mean);
        }
        fit
    }

    /// The number of rows that are fitted.
    pub fn observations(&self) -> usize {
        self.weights.iter().filter(|weight| **weight > 0.0).count()
    }

    /// Fits the model without curves.
    pub fn fit(&self) -> Result<Solution> {
        let total: f64 = self.weights.iter().sum();
        let lowest_offset = self.offset.iter().copied().fold(f64::INFINITY, f64::min);
        for centre in self.likelihood.starting_values(self.weights) {
            for offset in [dot(self.weights, self.offset) / total, lowest_offset] {
                let mut alpha = vec![0.0; self.covariates.len() * self.layers()];
                alpha[..self.layers()].fill(centre - offset);
                let repeats = self.layers() * self.weights.len() / self.offset.len();
                let eta = self.add_covariates(self.offset.repeat(repeats), &alpha);
                if let Some(fit) = self.solve(alpha, eta, 0.0) {
                    return Ok(self.levelled(fit));
                }
            }
        }
        Err(Error::NoValidStart)
    }

    /// The null deviance, as `glm()` reports it.
    pub fn intercept_only_deviance(&self) -> Result<f64> {
        let covariates = &Design::new(&self.covariates[..1]);
        Ok(Regression { covariates, ..*self }.fit()?.working.deviance)
    }

    /// Solves the score equations from `alpha` and its linear predictor `eta`, until the deviance
    /// has at most `tolerated_gain` left to fall. `None` if that start has no finite deviance.
    /// It takes Fisher's steps, then Newton's, with halving.
    pub fn solve(
        &self,
        mut alpha: Vec<f64>,
        eta: Vec<f64>,
        tolerated_gain: f64,
    ) -> Option<Solution> {
        const MOST_STEPS: usize = 100;
        const FISHER_STEPS: usize = 8;
        const TOLERANCE: f64 = 1e-22;
        let mut working = self.working(eta);
        if !working.deviance.is_finite() {
            return None;
        }
        let (mut steps, mut previous_gain) = (0, f64::INFINITY);
        let mut projection = None;
        loop {
            let (fisher, gain) = self.projected_step(&working, &mut projection, previous_gain)?;
            if !gain.is_finite() {
                return None;
            }
            let rounding = working.rounding();
            // Separated rows end at the clamps of their means, where steps go on and gain nothing.
            // A coupled information would sink into its floor before that, and hide the drift.
            let is_drifting = self.likelihood.can_separate()
                && match working.coupling {
                    None => gain < 1e-13 * working.deviance && gain > 0.9 * previous_gain,
                    Some(_) => gain > 0.1 * previous_gain && gain < 1e-8 * sum(self.weights),
                };
            previous_gain = gain;
            let solved = gain <= TOLERANCE * working.deviance + rounding + tolerated_gain
                || is_drifting
                || steps == MOST_STEPS;
            let step = match (steps >= FISHER_STEPS).then(|| self.newton(&working)).flatten() {
                Some((newton, projection)) => {
                    projection.coefficients(projection.along(&newton.residuals))
                }
                None => fisher,
            };
            match (!solved).then(|| self.halve_until_better(&working, &step, gain)).flatten() {
                Some((length, better)) => {
                    add_scaled(&mut alpha, length, &step);
                    working = better;
                    steps += 1;
                }
                None => {
                    return Some(Solution { alpha, working, projection: Arc::new(projection?) })
                }
            }
        }
    }

    /// Fisher's step at `working` and its gain, by a `projection` that it leaves for the next.
    fn projected_step(
        &self,
        working: &Working,
        projection: &mut Option<Projection>,
        previous_gain: f64,
    ) -> Option<(Vec<f64>, f64)> {
        // A coupled projection costs far more than a step, so it is kept while steps shrink fast.
        let kept = projection.take().filter(|_| working.coupling.is_some());
        let kept = kept.map(|own| (own.pull(working), own));
        let kept = kept.filter(|(along, _)| dot(along, along) <= 1e-4 * previous_gain);
        let (along, own) = kept.unwrap_or_else(|| {
            let current = self.project_at(working);
            (current.pull(working), current)
        });
        let (own, gain) = (projection.insert(own), dot(&along, &along));
        (own.rank() > 0).then(|| (own.coefficients(along), gain))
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
    pub fn separating(&self, fit: &Solution) -> Vec<usize> {
        let unbounded = self.likelihood.can_separate();
        let step = fit.projection.coefficients(fit.projection.pull(&fit.working));
        let longest: Vec<f64> = step.chunks(self.layers()).map(max_abs).collect();
        let range = |j: usize| match self.covariates[j] {
            _ if j == 0 => 1.0,
            column => column.iter().fold(0.0, |range, z| (z - column[0]).abs().max(range)),
        };
        (0..longest.len()).filter(|&j| unbounded && longest[j] * range(j) > 0.01).collect()
    }
}
