//! The ridge GLM, from which the penalised estimator takes its one step.

use super::covariance::Covariance;
use super::layers::centred;
use super::model::{Accuracy::Exact, Model, State};
use super::regression::Regression;
use crate::linalg::{add_scaled, dot, scaled, shifted, Cholesky};
use crate::{Error, Result};

const BREAKDOWN: Error = Error::Numerical { what: "The ridge fit" };

/// `C + penalty`, factored over the coordinates or, where that is cheaper, over the subjects.
pub struct Hessian<'a> {
    pub(super) covariance: Covariance<'a>,
    pub(super) penalty: f64,
    pub(super) factor: Cholesky,
    /// The eigenvalue given to the covariates' directions in a factor over the subjects.
    pub(super) filler: Option<f64>,
}

impl<'a> Hessian<'a> {
    /// One for each of the diagonal `layers` of a state.
    pub fn of_layers(model: &'a Model<'_>, layers: &'a [State], penalty: f64) -> Result<Vec<Self>> {
        layers.iter().map(|layer| Self::new(model, layer, penalty)).collect()
    }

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
        add_scaled(&mut values, -1.0, &curves.combine(&projection.remove_dual(combination)));
        scaled(self.penalty.recip(), &values)
    }

    /// The log determinant of `I + C / penalty`.
    pub fn log_determinant(&self) -> f64 {
        let whole: f64 = self.factor.pivots().map(|pivot| (pivot / self.penalty).ln()).sum();
        let fillers = self.covariance.projection.rank() as f64;
        whole - self.filler.map_or(0.0, |filler| fillers * (filler / self.penalty).ln_1p())
    }
}

/// `(C + penalty)^-1 values` to a relative `accuracy` by conjugate gradients; `None` if that would
/// take longer than a factorisation.
fn solve_iteratively(
    model: &Model<'_>,
    state: &State,
    penalty: f64,
    values: &[f64],
    accuracy: f64,
) -> Result<Option<Vec<f64>>> {
    const WORTH_TRYING: usize = 12;
    let affordable = model.curves.dimension() / 16;
    // Over the coordinates, one factorisation costs only a dozen products, and can be reused.
    if affordable < WORTH_TRYING || model.curves.gram.is_none() {
        return Ok(None);
    }
    let covariance = model.covariance(state);
    let (mut solution, mut residual, mut direction) =
        (vec![0.0; values.len()], values.to_vec(), values.to_vec());
    let mut squares = dot(values, values);
    let (mut gain, mut steps) = (0.0, 0);
    // The residual can hide no more gain than its squared length over the penalty.
    while squares > accuracy * accuracy * gain * penalty {
        model.job.check()?;
        if steps == affordable {
            return Ok(None);
        }
        let image = shifted(&covariance.apply(&direction), penalty, &direction);
        let length = squares / dot(&direction, &image);
        add_scaled(&mut solution, length, &direction);
        add_scaled(&mut residual, -length, &image);
        let remaining = dot(&residual, &residual);
        direction = shifted(&residual, remaining / squares, &direction);
        (gain, squares, steps) = (gain + length * squares, remaining, steps + 1);
    }
    Ok(gain.is_finite().then_some(solution))
}

/// Newton's step for the `descent` at `state`. Where the information is coupled, the layers'
/// `hessians` only come near it, and precondition conjugate gradients.
fn newton_step(
    model: &Model<'_>,
    state: &State,
    hessians: &[Hessian<'_>],
    descent: &[f64],
) -> Vec<f64> {
    const ACCURACY: f64 = 0.03;
    const MOST_STEPS: usize = 30;
    let approximate = |values: &[f64]| {
        let layers = hessians.iter().zip(values.chunks(model.curves.dimension()));
        centred(
            layers.flat_map(|(hessian, own)| hessian.solve(own.to_vec())).collect(),
            hessians.len(),
        )
    };
    let mut direction = approximate(descent);
    if state.fit.working.coupling.is_none() {
        return direction;
    }
    let covariance = model.covariance(state);
    let (mut step, mut residual) = (vec![0.0; descent.len()], descent.to_vec());
    let mut squares = dot(&residual, &direction);
    let enough = ACCURACY * ACCURACY * squares;
    for _ in 0..MOST_STEPS {
        let image = shifted(&covariance.apply(&direction), hessians[0].penalty, &direction);
        let length = squares / dot(&direction, &image);
        if !length.is_normal() || length < 0.0 {
            break;
        }
        add_scaled(&mut step, length, &direction);
        add_scaled(&mut residual, -length, &image);
        let next = approximate(&residual);
        let remaining = dot(&residual, &next);
        if remaining <= enough {
            break;
        }
        (direction, squares) = (shifted(&next, remaining / squares, &direction), remaining);
    }
    step
}

/// The ridge objective, `deviance + penalty * |slope|^2`, to be minimised to a relative tolerance.
struct Objective<'a> {
    model: &'a Model<'a>,
    penalty: f64,
    tolerance: f64,
}

impl Objective<'_> {
    fn value(&self, state: &State) -> f64 {
        state.deviance() + self.penalty * dot(&state.slope, &state.slope)
    }

    /// Half the direction of steepest descent.
    fn descent(&self, state: &State) -> Vec<f64> {
        let gradient = self.model.curves.combine(&state.fit.working.scores());
        centred(shifted(&gradient, -self.penalty, &state.slope), self.model.regression.layers())
    }

    /// Moves `state` along `step`, whose predicted `gain` is given, halving until it is better.
    /// Returns false if there is nothing more to gain in that direction.
    fn improve(&self, state: &mut State, step: &[f64], gain: f64) -> bool {
        let current = self.value(state);
        let Regression { likelihood, weights, .. } = self.model.regression;
        let is_saturated = likelihood.is_saturated(state.deviance(), weights);
        // Near interpolation the residuals are tiny beside the penalty, and still have to be right.
        if gain <= self.tolerance.powi(2) * state.deviance().max(1e-10 * current) || is_saturated {
            return false;
        }
        // A gain this small is lost in the rounding of the objective, and the full step is safe.
        let slack = if gain < 1e-9 * current { 1e-9 * current } else { 0.0 };
        let better =
            self.model.halve_until(state, step, Exact, |trial| self.value(trial) < current + slack);
        better.map(|better| *state = better).is_some()
    }
}

/// Minimises `deviance + penalty * |slope|^2` from `state`, to a relative `tolerance`.
pub fn fit(model: &Model<'_>, state: State, penalty: f64, tolerance: f64) -> Result<State> {
    let Regression { likelihood, weights, .. } = model.regression;
    let found = descend(model, state, penalty, tolerance);
    if !likelihood.has_edge() {
        return found;
    }
    // At the edge, the steps jam short of any solution.
    let is_at_edge = |state: &State| {
        likelihood.is_at_edge(&state.fit.working.eta, weights, 10.0 * tolerance.max(1e-7))
    };
    match found {
        Err(Error::Numerical { .. }) => Err(Error::AtEdge),
        Ok(state) if is_at_edge(&state) => Err(Error::AtEdge),
        found => found,
    }
}

/// Newton's method. Its systems are solved iteratively while that is cheap, and then by a
/// factorisation that is reused for as long as steps shrink fast.
fn descend(model: &Model<'_>, mut state: State, penalty: f64, tolerance: f64) -> Result<State> {
    const MOST_ITERATIVE_STEPS: usize = 20;
    const FISHER_FACTORISATIONS: usize = 3;
    const MOST_FACTORISATIONS: usize = 200;
    const SLOW_SHRINKAGE: f64 = 0.15;
    let objective = Objective { model, penalty, tolerance };
    for _ in 0..MOST_ITERATIVE_STEPS {
        let descent = objective.descent(&state);
        let Some(step) = solve_iteratively(model, &state, penalty, &descent, 0.03)? else {
            break;
        };
        if !objective.improve(&mut state, &step, dot(&descent, &step)) {
            return Ok(state);
        }
    }
    for factorisations in 0..MOST_FACTORISATIONS {
        let mut anchor = state.clone();
        if factorisations >= FISHER_FACTORISATIONS {
            if let Some(newton) = model.regression.newton(&state.fit.working) {
                (anchor.fit.working, anchor.fit.projection) = newton;
            }
        }
        let layers = model.diagonal(&anchor);
        let hessians = Hessian::of_layers(model, &layers, penalty)?;
        let mut previous_gain = f64::INFINITY;
        loop {
            model.job.check()?;
            let descent = objective.descent(&state);
            let step = newton_step(model, &state, &hessians, &descent);
            let gain = dot(&descent, &step);
            if gain > SLOW_SHRINKAGE * previous_gain {
                break;
            }
            if !objective.improve(&mut state, &step, gain) {
                return Ok(state);
            }
            previous_gain = gain;
        }
        if objective.value(&state) >= objective.value(&anchor) {
            return Ok(state);
        }
    }
    Err(BREAKDOWN)
}
