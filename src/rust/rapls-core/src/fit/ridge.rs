//! The ridge GLM, from which the penalised estimator takes its one step.

use super::conjugate::Conjugate;
use super::hessian::{Hessian, MOST_CONJUGATE_STEPS};
use super::layers::centred;
use super::model::{Model, State};
use super::regression::Regression;
use super::sketched::BREAKDOWN;
use crate::linalg::{dot, shifted};
use crate::{Error, Result};

/// Of one Newton step, since the next makes up for the rest.
const ACCURACY: f64 = 0.03;

/// Newton's step for the `descent` at `state` by plain conjugate gradients; `None` if that would
/// take longer than a factorisation.
fn solve_iteratively(
    model: &Model<'_>,
    state: &State,
    penalty: f64,
    descent: &[f64],
) -> Result<Option<Vec<f64>>> {
    const WORTH_TRYING: usize = 12;
    let most_steps = model.curves.dimension() / 16;
    // Over the coordinates, one factorisation costs only a dozen products, and can be reused.
    let has_better = model.curves.gram.is_none() || model.sketch_for(state, penalty).is_some();
    if most_steps < WORTH_TRYING || has_better {
        return Ok(None);
    }
    let (covariance, precondition) = (&model.covariance(state), &<[f64]>::to_vec);
    // The residual can hide no more gain than its squared length over the penalty.
    let is_enough = |squares: f64, _, gain: f64| squares <= ACCURACY * ACCURACY * gain * penalty;
    let (step, is_solved) =
        Conjugate { covariance, penalty, precondition, most_steps, job: model.job }
            .solve(descent, is_enough)?;
    Ok(is_solved.then_some(step))
}

/// The layers' `hessians` side by side, inverted on `values`.
fn approximate(hessians: &[Hessian<'_>], values: &[f64]) -> Vec<f64> {
    let layers = hessians.iter().zip(values.chunks(values.len() / hessians.len()));
    centred(layers.flat_map(|(hessian, own)| hessian.approximate(own)).collect(), hessians.len())
}

/// Newton's step for the `descent` at `state`, where the `hessians` only come near its matrix:
/// they are sketched, or the information is coupled.
fn refine(
    model: &Model<'_>,
    state: &State,
    hessians: &[Hessian<'_>],
    descent: &[f64],
) -> Result<Vec<f64>> {
    const MOST_COUPLED_STEPS: usize = 30;
    let coupled = state.fit.working.coupling.as_ref().map(|_| model.covariance(state));
    Conjugate {
        covariance: coupled.as_ref().unwrap_or(&hessians[0].covariance),
        penalty: hessians[0].penalty,
        precondition: &|values| approximate(hessians, values),
        most_steps: if coupled.is_some() { MOST_COUPLED_STEPS } else { MOST_CONJUGATE_STEPS },
        job: model.job,
    }
    .solve_to(descent, ACCURACY)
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

    /// Whether a step of this predicted `gain` is not worth taking.
    fn is_met(&self, state: &State, gain: f64) -> bool {
        let Regression { likelihood, weights, .. } = self.model.regression;
        // Near interpolation the residuals are tiny beside the penalty, and still have to be right.
        gain <= self.tolerance.powi(2) * state.deviance().max(1e-10 * self.value(state))
            || likelihood.is_saturated(state.deviance(), weights)
    }

    /// Moves `state` along `step`, whose predicted `gain` is given, halving until it is better.
    /// Returns false if there is nothing more to gain in that direction.
    fn improve(&self, state: &mut State, step: &[f64], gain: f64) -> bool {
        if self.is_met(state, gain) {
            return false;
        }
        let current = self.value(state);
        // A gain this small is lost in the rounding of the objective, and the full step is safe.
        let slack = if gain < 1e-9 * current { 1e-9 * current } else { 0.0 };
        let better = self.model.halve_until(state, step, self.model.accuracy(), |trial| {
            self.value(trial) < current + slack
        });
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
    const AMPLE_FACTORISATIONS: usize = 20;
    const MOST_FACTORISATIONS: usize = 200;
    const SLOW_SHRINKAGE: f64 = 0.15;
    let objective = Objective { model, penalty, tolerance };
    let mut descent = objective.descent(&state);
    for _ in 0..MOST_ITERATIVE_STEPS {
        let Some(step) = solve_iteratively(model, &state, penalty, &descent)? else {
            break;
        };
        if !objective.improve(&mut state, &step, dot(&descent, &step)) {
            return Ok(state);
        }
        descent = objective.descent(&state);
    }
    // Conjugate gradients are rough anyway.
    let rough = model.roughly(&state, penalty);
    for factorisations in 0..MOST_FACTORISATIONS {
        let mut anchor = state.clone();
        if factorisations >= FISHER_FACTORISATIONS {
            if let Some((working, projection)) = model.regression.newton(&state.fit.working) {
                (anchor.fit.working, anchor.fit.projection) = (working, projection.into());
            }
        }
        let layers = model.diagonal(&anchor);
        let is_sketched = model.sketch_for(&anchor, penalty).is_some();
        let solver = if is_sketched { &rough } else { model };
        let hessians = Hessian::of_layers(solver, &layers, penalty)?;
        let mut previous_gain = f64::INFINITY;
        loop {
            model.job.check()?;
            let mut step = approximate(&hessians, &descent);
            if is_sketched && objective.is_met(&state, dot(&descent, &step)) {
                return Ok(state);
            }
            if state.fit.working.coupling.is_some() || hessians.iter().any(Hessian::is_sketched) {
                step = refine(solver, &state, &hessians, &descent)?;
            }
            let gain = dot(&descent, &step);
            if gain > SLOW_SHRINKAGE * previous_gain {
                break;
            }
            if !objective.improve(&mut state, &step, gain) {
                return Ok(state);
            }
            (previous_gain, descent) = (gain, objective.descent(&state));
            // A sketch is renewed at little cost, so the weights may not move far from it.
            if is_sketched && gain > 1e-2 * state.deviance() {
                break;
            }
        }
        // Steps below the rounding of the linear predictor or of the matrix can go on for ever.
        let value = objective.value(&state);
        let is_creeping = factorisations >= AMPLE_FACTORISATIONS && previous_gain < 1e-12 * value
            || factorisations + 1 == MOST_FACTORISATIONS
                && previous_gain < 1e-6 * value + state.fit.working.rounding();
        if is_creeping || value >= objective.value(&anchor) {
            return Ok(state);
        }
    }
    Err(BREAKDOWN)
}
