//! The ridge GLM, from which the penalised estimator takes its one step.

use super::covariance::Covariance;
use super::model::{Model, State};
use crate::family::Distribution;
use crate::linalg::{add_scaled, dot, scaled, shifted, times, Cholesky};
use crate::{Error, Result};

const BREAKDOWN: Error = Error::Numerical { what: "The ridge fit" };

/// `C + penalty`, factored over the coordinates or, where that is cheaper, over the subjects.
pub struct Hessian<'a> {
    covariance: Covariance<'a>,
    penalty: f64,
    factor: Cholesky,
    /// The eigenvalue given to the covariates' directions in a factor over the subjects.
    filler: Option<f64>,
}

impl<'a> Hessian<'a> {
    pub fn new(model: &'a Model<'_>, state: &'a State, penalty: f64) -> Result<Self> {
        model.job.check()?;
        let covariance = model.covariance(state);
        // A smaller penalty would be lost in rounding, and leave the matrix singular.
        let penalty = penalty.max(1e-14 * covariance.scale).max(f64::MIN_POSITIVE);
        let (mut matrix, filler) = match &model.curves.gram {
            Some(gram) => {
                (covariance.subject_triangle(gram, covariance.scale), Some(covariance.scale))
            }
            None => (covariance.lower_triangle(model.job)?, None),
        };
        (0..matrix.nrows()).for_each(|i| matrix[(i, i)] += penalty);
        Ok(Self { covariance, penalty, factor: Cholesky::new(matrix).ok_or(BREAKDOWN)?, filler })
    }

    /// `(C + penalty)^-1 values`.
    pub fn solve(&self, mut values: Vec<f64>) -> Vec<f64> {
        if self.filler.is_none() {
            self.factor.solve(&mut values);
            return values;
        }
        // Woodbury's identity moves the system to the subjects.
        let Covariance { curves, weights, projection, .. } = self.covariance;
        let rows = self.covariance.active_rows();
        let integrals = projection.residuals(&curves.integrate(&values));
        let mut dual: Vec<f64> =
            rows.iter().map(|&row| weights[row].sqrt() * integrals[row]).collect();
        self.factor.solve(&mut dual);
        let mut combination = vec![0.0; weights.len()];
        rows.iter()
            .zip(&dual)
            .for_each(|(&row, value)| combination[row] = weights[row].sqrt() * value);
        for (column, weighted) in projection.basis.iter().zip(&projection.weighted_basis) {
            let along = dot(column, &combination);
            add_scaled(&mut combination, -along, weighted);
        }
        add_scaled(&mut values, -1.0, &curves.combine(&combination));
        scaled(self.penalty.recip(), &values)
    }

    /// One less each row's leverage in the ridge fit.
    pub fn leverage_complements(&self, model: &Model<'_>) -> Result<Vec<f64>> {
        let projection = self.covariance.projection;
        let mut complements = vec![1.0; self.covariance.weights.len()];
        match self.filler {
            Some(filler) => {
                for (row, inverse) in
                    self.covariance.active_rows().into_iter().zip(self.factor.inverse_diagonal())
                {
                    complements[row] = self.penalty
                        * (inverse - projection.leverage(row) / (filler + self.penalty));
                }
            }
            None => self.covariance.for_each_block(model.job, |rows, mut block| {
                self.factor.whiten(block.as_mut());
                for (&row, column) in rows.iter().zip(block.as_ref().col_iter()) {
                    complements[row] -= projection.leverage(row) + column.squared_norm_l2();
                }
            })?,
        }
        Ok(complements)
    }
}

/// Minimises `deviance + penalty * |slope|^2` from `state`, to a relative `tolerance`.
///
/// Newton's method, except that a factorisation is reused for as long as steps shrink fast.
pub fn fit(model: &Model<'_>, mut state: State, penalty: f64, tolerance: f64) -> Result<State> {
    const MOST_FACTORISATIONS: usize = 200;
    const SLOW_SHRINKAGE: f64 = 0.15;
    let objective = |state: &State| state.deviance() + penalty * dot(&state.slope, &state.slope);
    let is_saturated = |state: &State| {
        model.glm.family.distribution == Distribution::Binomial
            && state.deviance() < 1e-13 * model.glm.weights.iter().sum::<f64>()
    };
    for _ in 0..MOST_FACTORISATIONS {
        let anchor = state.clone();
        let hessian = Hessian::new(model, &anchor, penalty)?;
        let mut previous_gain = f64::INFINITY;
        loop {
            model.job.check()?;
            let working = &state.fit.working;
            let mut gradient = model.curves.combine(&times(&working.weights, &working.residuals));
            add_scaled(&mut gradient, -penalty, &state.slope);
            let step = hessian.solve(gradient.clone());
            let (gain, current) = (dot(&gradient, &step), objective(&state));
            let fresh = previous_gain.is_infinite();
            if gain <= tolerance * tolerance * current {
                return Ok(state);
            }
            if gain > SLOW_SHRINKAGE * previous_gain {
                break;
            }
            previous_gain = gain;
            let change = model.curves.integrate(&step);
            let slack = if gain < 1e-9 * current { 1e-9 * current } else { 0.0 };
            let better = (0..30).map(|halvings| 0.5f64.powi(halvings)).find_map(|length| {
                model
                    .state_with(
                        &state,
                        shifted(&state.slope, length, &step),
                        shifted(&state.effect, length, &change),
                    )
                    .filter(|trial| objective(trial) < current + slack)
            });
            match better {
                Some(better) => state = better,
                // Not even Newton's own direction helps: this is the minimum, to rounding.
                None if fresh => return Ok(state),
                None => break,
            }
        }
        // Means at their clamps keep a gradient that no longer lowers anything.
        if objective(&state) >= objective(&anchor) || is_saturated(&state) {
            return Ok(state);
        }
    }
    Err(BREAKDOWN)
}

/// Each row's approximate linear predictor had it been left out of the ridge fit `state`: one
/// Newton step, which is exact for a linear model. NaN for a row that only it can explain.
pub fn leave_one_out(model: &Model<'_>, state: &State, penalty: f64) -> Result<Vec<f64>> {
    let complements = Hessian::new(model, state, penalty)?.leverage_complements(model)?;
    let working = &state.fit.working;
    let predict = |(row, complement): (usize, &f64)| {
        if state.fit.projection.leverage(row) > 1.0 - 1e-8 {
            return f64::NAN;
        }
        working.eta[row] - working.residuals[row] * (1.0 / complement.max(1e-15) - 1.0)
    };
    Ok(complements.iter().enumerate().map(predict).collect())
}
