//! Chooses the penalty by the approximate leave-one-out deviance of the ridge fit.
//!
//! Candidates lie on a ladder `trace(C) * exp(-RUNG * k)`, so the search is free of units.
//! A parabola through the best rung and its neighbours gives the result.

use super::hessian::Hessian;
use super::layers::free_part;
use super::leave_out::ridge_held_out;
use super::model::{Model, State};
use super::ridge;
use crate::linalg::{dot, shifted};
use crate::{Error, Result};
use std::collections::BTreeMap;

const RUNG: f64 = 1.5;
/// From a penalty that leaves almost nothing to one at the limit of the arithmetic.
const RUNGS: std::ops::RangeInclusive<i32> = -3..=18;
/// The criterion is flat at its minimum, so the fits behind it can be rough.
const TOLERANCE: f64 = 1e-4;

/// A smaller relative change ends a search, before rounding errors can steer it.
const FLAT: f64 = 1e-4;

/// Whether the held-out error of so many `rows` has risen from its `lowest` by far more than chance
/// gives.
pub fn has_risen(error: f64, lowest: f64, rows: usize) -> bool {
    const DISPERSIONS: f64 = 50.0;
    error > (1.0 + DISPERSIONS / rows as f64) * lowest
}

/// Whether the deviance is on a known scale.
#[derive(Clone, Copy)]
pub enum Dispersion {
    Unit,
    Estimated,
}

/// A tuned penalty, with what a search on similar data can start from.
pub struct Tuned {
    pub penalty: f64,
    /// A rough ridge fit close to the penalty.
    pub state: State,
    rung: i32,
}

impl Tuned {
    /// Minus twice the log marginal likelihood, by Laplace's approximation and up to a constant, of
    /// the normal prior on the slope that the penalty stands for.
    ///
    /// It compares bandwidths. Leave-one-out deviance cannot: a kernel that is far too wide
    /// predicts as well once a tiny penalty has undone it, but its slope is wild.
    pub fn marginal_misfit(
        self,
        model: &Model<'_>,
        components: usize,
        dispersion: Dispersion,
        subjects: usize,
    ) -> Result<f64> {
        let ridge = ridge::fit(model, self.state, self.penalty, TOLERANCE)?;
        // A fit with at most `components` can fall short of the ridge fit, and is charged for that.
        let reached = model
            .directions(&ridge, components.min(model.capacity(&ridge)))?
            .final_slope(self.penalty);
        let shortfall = shifted(&reached, -1.0, &ridge.slope);
        let objective = ridge.deviance()
            + ridge.length_of(&model.curves.integrate(&shortfall)).powi(2)
            + self.penalty * (dot(&ridge.slope, &ridge.slope) + dot(&shortfall, &shortfall));
        let freedom = subjects.saturating_sub(ridge.fit.projection.rank());
        let misfit = match dispersion {
            // The weights share out the evidence of the `subjects`, and add none.
            Dispersion::Unit => {
                objective * (subjects as f64 / model.regression.weights.iter().sum::<f64>())
            }
            Dispersion::Estimated => freedom as f64 * objective.max(f64::MIN_POSITIVE).ln(),
        };
        let (layers, model) = (model.diagonal(&ridge), model.without_sketch());
        let hessians = Hessian::of_layers(&model, &layers, self.penalty)?;
        Ok(misfit + free_part(hessians.iter().map(Hessian::log_determinant).sum(), layers.len()))
    }
}

/// The deviance of leave-one-out predictions, less the rows that the others cannot predict.
fn deviance_where_known(model: &Model<'_>, eta: &[f64], state: &State) -> f64 {
    let mut weights = model.regression.weights.to_vec();
    let rows = weights.len();
    (0..eta.len()).filter(|&at| eta[at].is_nan()).for_each(|at| weights[at % rows] = 0.0);
    model.regression.held_out_deviance(eta, &weights, &state.fit.working.eta)
}

struct Ladder<'a> {
    model: &'a Model<'a>,
    top: f64,
    start: State,
    visited: BTreeMap<i32, Rung>,
}

/// A ridge fit, with its leave-one-out linear predictors and their deviance.
pub struct Rung {
    pub penalty: f64,
    pub state: State,
    pub held_out: Vec<f64>,
    pub deviance: f64,
}

impl<'a> Ladder<'a> {
    fn new(model: &'a Model<'a>, null: &State, start: State) -> Self {
        let trace = |layer: &State| {
            let covariance = model.covariance(layer);
            covariance.trace().max(1e-14 * covariance.scale)
        };
        let top = model.diagonal(null).iter().map(trace).fold(1e-290, f64::max);
        Self { model, top, start, visited: BTreeMap::new() }
    }

    fn penalty(&self, rung: f64) -> f64 {
        self.top * (-RUNG * rung).exp()
    }

    fn criterion(&mut self, rung: i32) -> Result<f64> {
        if !RUNGS.contains(&rung) {
            return Ok(f64::INFINITY);
        }
        if let Some(visited) = self.visited.get(&rung) {
            return Ok(visited.deviance);
        }
        let nearest = self.visited.iter().min_by_key(|(other, _)| (*other - rung).abs());
        let start = nearest.map_or(&self.start, |(_, rung)| &rung.state).clone();
        let penalty = self.penalty(f64::from(rung));
        let model = &self.model.roughly(&start, penalty);
        let (deviance, state, held_out) = match ridge::fit(model, start, penalty, TOLERANCE) {
            // A penalty that lets the fit run into the edge is no candidate.
            Err(Error::AtEdge) => {
                (f64::INFINITY, self.start.clone(), vec![f64::NAN; self.start.effect.len()])
            }
            state => {
                let state = state?;
                let (eta, _) = ridge_held_out(model, &model.diagonal(&state), penalty)?;
                (deviance_where_known(self.model, &eta, &state), state, eta)
            }
        };
        self.visited.insert(rung, Rung { penalty, state, held_out, deviance });
        Ok(deviance)
    }

    /// Walks towards smaller penalties until the criterion has clearly passed its best. Weak
    /// directions can still carry the signal, so a smaller rise does not end that. But where a sketch
    /// no longer serves, it ends a scan that `is_brief`, and another takes every second rung.
    fn scan(&mut self, is_brief: bool) -> Result<i32> {
        let rows = self.model.regression.observations();
        let (mut best, mut lowest) = (0, self.criterion(0)?);
        let (mut rung, mut previous) = (1, lowest);
        while RUNGS.contains(&rung) {
            let criterion = self.criterion(rung)?;
            let settled = (criterion - previous).abs() < FLAT * criterion;
            if criterion < lowest {
                (best, lowest) = (rung, criterion);
            }
            let weights = &self.start.fit.working.weights;
            let (own, next) = (self.penalty(f64::from(rung)), self.penalty(f64::from(rung + 1)));
            let sketch = self.model.sketch.filter(|_| has_risen(criterion, lowest, rows));
            let is_dear = |penalty| sketch.is_some_and(|sketch| !sketch.serves(weights, penalty));
            let is_spent = sketch.is_some_and(|sketch| sketch.is_spent(weights, own));
            let is_enough = criterion > 1.1 * lowest || is_spent || is_brief && is_dear(next);
            if (rung >= best + 2 && is_enough) || (settled && rung > 4) {
                break;
            }
            rung += if is_dear(own) && !is_brief { 2 } else { 1 };
            previous = criterion;
        }
        Ok(best)
    }

    /// Moves from `rung` to the nearest local minimum.
    fn descend(&mut self, mut rung: i32) -> Result<i32> {
        for direction in [-1, 1] {
            while self.criterion(rung)? > (1.0 + FLAT) * self.criterion(rung + direction)? {
                rung += direction;
            }
        }
        Ok(rung)
    }
}

/// Tunes the penalty on the rows that `model` fits. With `near`, the result on similar data, the
/// search starts there and stops at the first local minimum.
pub fn tune(model: &Model<'_>, null: &State, near: Option<&Tuned>) -> Result<Tuned> {
    let start = near.map_or_else(
        || null.clone(),
        |near| model.roughly(null, near.penalty).start_at(null, &near.state.slope),
    );
    let mut ladder = Ladder::new(model, null, start);
    let first = near.map_or_else(|| ladder.scan(false), |near| Ok(near.rung))?;
    let rung = ladder.descend(first)?;
    let [before, at, after] =
        [ladder.criterion(rung - 1)?, ladder.criterion(rung)?, ladder.criterion(rung + 1)?];
    let curvature = before - 2.0 * at + after;
    let shift = if curvature.is_finite() && curvature > 0.0 {
        (0.5 * (before - after) / curvature).clamp(-0.5, 0.5)
    } else {
        0.0
    };
    let penalty = ladder.penalty(f64::from(rung) + shift);
    let state = ladder.visited.remove(&rung).map_or(ladder.start, |rung| rung.state);
    Ok(Tuned { penalty, state, rung })
}

/// The rungs from one that leaves almost nothing to one clearly past the best, for a caller with a
/// rule of its own.
pub fn rungs(model: &Model<'_>, null: &State) -> Result<Vec<Rung>> {
    let mut ladder = Ladder::new(model, null, null.clone());
    for rung in [-2, -1] {
        ladder.criterion(rung)?;
    }
    // What one metric hides in its weak directions, another has in its strong ones.
    ladder.scan(true)?;
    Ok(ladder.visited.into_values().collect())
}
