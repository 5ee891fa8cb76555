//! The functional model on reduced curves, and the RAPLS step.

use super::covariance::Covariance;
use super::directions::Directions;
use super::krylov::Krylov;
use super::regression::{Regression, Solution};
use crate::job::Job;
use crate::likelihood::Working;
use crate::linalg::{add_scaled, norm, shifted, times, weighted_squares};
use crate::memory::{reserve, STACK_DOUBLES};
use crate::reduce::{convoy, Coordinates, Reduced, Sketch};
use crate::Result;
use rayon::prelude::*;
use std::borrow::Cow;

/// The data of one fit.
#[derive(Clone, Copy)]
pub struct Model<'a> {
    pub curves: &'a Coordinates,
    /// Of large curves.
    pub sketch: Option<&'a Sketch>,
    pub regression: Regression<'a>,
    /// The rows of each cluster; `None` if rows are independent.
    pub clusters: Option<&'a [Vec<usize>]>,
    pub job: &'a Job,
}

/// A slope, with the scalar coefficients that solve their score equations given it.
#[derive(Clone)]
pub struct State {
    pub slope: Vec<f64>,
    /// Each curve's integral against the slope.
    pub effect: Vec<f64>,
    pub fit: Solution,
}

/// How well a new state solves the score equations.
#[derive(Clone, Copy, PartialEq)]
pub enum Accuracy {
    Exact,
    /// To a thousandth of the move that led to it. The next move makes up for the rest, so that an
    /// iteration needs about one evaluation of the likelihood a step.
    Rough,
}

impl State {
    pub fn deviance(&self) -> f64 {
        self.fit.working.deviance
    }

    /// The pseudo-response with the offset and the covariates removed, for a diagonal state.
    pub fn residual_response(&self) -> Vec<f64> {
        let mut response = shifted(&self.effect, 1.0, &self.fit.working.residuals);
        self.fit.projection.remove(&mut response);
        response
    }

    /// The same times the information matrix, for any state.
    pub fn weighted_response(&self) -> Vec<f64> {
        let Solution { working, projection, .. } = &self.fit;
        if working.coupling.is_none() {
            return times(&working.weights, &self.residual_response());
        }
        let response = working.inform(&projection.residuals(&self.effect));
        projection.remove_dual(shifted(&response, 1.0, &working.scores()))
    }

    /// The weighted length of `values` once the covariates are removed.
    pub fn length_of(&self, values: &[f64]) -> f64 {
        weighted_squares(&self.fit.working.weights, &self.fit.projection.residuals(values)).sqrt()
    }
}

impl<'a> Model<'a> {
    /// A model of independent rows.
    pub fn new(reduced: &'a Reduced, regression: Regression<'a>, job: &'a Job) -> Self {
        let (curves, sketch) = (&reduced.coordinates, reduced.sketch.as_ref());
        Self { curves, sketch, regression, clusters: None, job }
    }

    /// The same outcome on other curves.
    pub fn on(self, reduced: &'a Reduced) -> Self {
        Self { clusters: self.clusters, ..Self::new(reduced, self.regression, self.job) }
    }

    /// The same data, with every system factored.
    pub fn without_sketch(self) -> Self {
        Self { sketch: None, ..self }
    }

    /// The sketch, if it can stand in for the ridge fit's matrix at `state`.
    pub fn sketch_for(&self, state: &State, penalty: f64) -> Option<&'a Sketch> {
        self.sketch.filter(|sketch| sketch.serves(&state.fit.working.weights, penalty))
    }

    /// The same data in single precision, if that is enough for a rough ridge fit near `state`.
    pub fn roughly(self, state: &State, penalty: f64) -> Self {
        self.sketch_for(state, penalty)
            .map_or(self, |sketch| Self { curves: &sketch.rough, ..self })
    }

    /// What is enough for a step of a fit: only rough ones read single precision.
    pub fn accuracy(&self) -> Accuracy {
        if self.curves.is_single() {
            Accuracy::Rough
        } else {
            Accuracy::Exact
        }
    }

    /// Runs `work` on each of the `items`, on threads. With a sketch, their passes over the curves
    /// are made together, if there is the memory to hold so many at once.
    pub fn map<Item: Sync, T: Send>(
        &self,
        items: &[Item],
        work: impl Fn(&Item) -> Result<T> + Sync,
    ) -> Result<Vec<T>> {
        let has_room = || reserve(convoy::size(items.len()) as f64 * self.member_doubles()).is_ok();
        if self.sketch.is_some() && items.len() > 1 && !convoy::is_member() && has_room() {
            return convoy::map(items, work);
        }
        items.par_iter().with_max_len(1).map(&work).collect()
    }

    /// How many lone passes take as long as one pass for each of `count` items of [`Self::map`].
    pub fn passes_for(&self, count: usize) -> usize {
        count.div_ceil(if self.sketch.is_some() { 6 } else { 1 })
    }

    /// What a member of a convoy holds while it waits. Only clusters factor a matrix for it.
    fn member_doubles(&self) -> f64 {
        const USUAL_COMPONENTS: usize = 20;
        STACK_DOUBLES
            + self.vector_doubles(USUAL_COMPONENTS)
            + self.clusters.map_or(0.0, |_| self.matrix_doubles())
    }

    /// The same data under other prior weights.
    pub fn with_weights(self, weights: &'a [f64]) -> Self {
        Self { regression: Regression { weights, ..self.regression }, ..self }
    }

    /// Checks that each thread has the memory for a fit of this many `components`.
    pub fn reserve_for(&self, components: usize) -> Result<()> {
        let each = self.vector_doubles(components) + self.matrix_doubles();
        reserve(rayon::current_num_threads() as f64 * each)
    }

    fn vector_doubles(&self, components: usize) -> f64 {
        let (layers, covariates) = (self.regression.layers(), self.regression.covariates.len());
        let vectors =
            layers * (2 * components.min(self.curves.rank()) + 12 * covariates * layers + 30);
        self.curves.subjects() as f64 * vectors as f64
    }

    fn matrix_doubles(&self) -> f64 {
        let curves = self.curves;
        let side = if curves.gram.is_some() { curves.subjects() } else { curves.dimension() };
        (self.regression.layers() + 1) as f64 * (side as f64).powi(2)
    }

    /// The model with covariates only.
    pub fn null_state(&self) -> Result<State> {
        let zeros = |size: usize| vec![0.0; size * self.regression.layers()];
        let (slope, effect) = (zeros(self.curves.dimension()), zeros(self.curves.subjects()));
        Ok(State { slope, effect, fit: self.regression.fit()? })
    }

    /// The state of a finished fit.
    pub fn restore(&self, slope: &[f64], alpha: &[f64], eta: &[f64]) -> State {
        let working = self.regression.working(eta.to_vec());
        let fit = Solution {
            alpha: alpha.to_vec(),
            projection: self.regression.project_at(&working).into(),
            working,
        };
        State { slope: slope.to_vec(), effect: self.curves.integrate(slope), fit }
    }

    /// The most components that the sizes allow.
    pub fn capacity(&self, null: &State) -> usize {
        let covariates = null.fit.projection.rank() * self.curves.subjects() / null.effect.len();
        self.curves.rank().min(self.regression.observations().saturating_sub(covariates))
    }

    /// Each layer of `state` as a least-squares problem of its own, under the working weights
    /// alone.
    pub fn diagonal<'s>(&self, state: &'s State) -> Cow<'s, [State]> {
        let Solution { alpha, working, .. } = &state.fit;
        if working.coupling.is_none() {
            return Cow::Borrowed(std::slice::from_ref(state));
        }
        let layers = self.regression.layers();
        let of_layer = |layer: usize| {
            let own = |values: &[f64]| {
                values[layer * values.len() / layers..][..values.len() / layers].to_vec()
            };
            let working = Working {
                eta: own(&working.eta),
                weights: own(&working.weights),
                residuals: own(&working.residuals),
                deviance: working.deviance,
                coupling: None,
            };
            let alpha = alpha.iter().skip(layer).step_by(layers).copied().collect();
            let projection = self.regression.project(&working.weights).into();
            let fit = Solution { alpha, working, projection };
            State { slope: own(&state.slope), effect: own(&state.effect), fit }
        };
        (0..layers).map(of_layer).collect()
    }

    pub fn covariance<'s>(&'s self, state: &'s State) -> Covariance<'s> {
        Covariance::under(self.curves, &state.fit.working, &state.fit.projection)
    }

    /// Steps 1 and 2 of RAPLS at `state`: the first `count` directions for the residual response.
    pub fn directions(&self, state: &State, count: usize) -> Result<Directions> {
        let of_layer = |state: &State| {
            let (Solution { working, projection, .. }, response) =
                (&state.fit, state.residual_response());
            let (covariance, start) =
                Covariance::and_cross_product(self.curves, &working.weights, projection, &response);
            let covariance = covariance.prepared_for(count, self.job)?;
            let rounding = 1e-14
                * covariance.scale.sqrt()
                * weighted_squares(covariance.weights, &response).sqrt();
            Krylov::new(
                &covariance,
                &start,
                if norm(&start) > rounding { count } else { 0 },
                self.job,
            )
        };
        self.diagonal(state).iter().map(of_layer).collect::<Result<_>>().map(Directions)
    }

    /// Step 3 of RAPLS: the state at `slope`, whose integrals are `effect`, found from a nearby
    /// state. `None` if no valid means are found there.
    pub fn state_with(
        &self,
        near: &State,
        slope: Vec<f64>,
        effect: Vec<f64>,
        accuracy: Accuracy,
    ) -> Option<State> {
        let Solution { working, projection, .. } = &near.fit;
        let mut change = shifted(&effect, -1.0, &near.effect);
        let mut absorbed = projection.remove(&mut change);
        let mut tolerated_gain = 0.0;
        if accuracy == Accuracy::Rough {
            // Single precision blurs the effect by about that much.
            let blur = if self.curves.is_single() { 1e-13 * working.deviance } else { 0.0 };
            tolerated_gain = 1e-6 * weighted_squares(&working.weights, &change) + blur;
            let pending = projection.pull(working);
            projection.add(&mut change, &pending);
            add_scaled(&mut absorbed, -1.0, &pending);
        }
        let absorbed = projection.coefficients(absorbed);
        let mut alpha = shifted(&near.fit.alpha, -1.0, &absorbed);
        let mut eta = shifted(&near.fit.working.eta, 1.0, &change);
        if self.regression.likelihood.is_linear() {
            let fit = Solution {
                alpha,
                working: self.regression.working(eta),
                projection: near.fit.projection.clone(),
            };
            return fit.working.deviance.is_finite().then_some(State { slope, effect, fit });
        }
        let fit =
            self.regression.solve(alpha.clone(), eta.clone(), tolerated_gain).or_else(|| {
                // Some links need a positive predictor: lift the intercept until none is lower than
                // before.
                let lowest = |eta: &[f64]| eta.iter().copied().fold(f64::INFINITY, f64::min);
                let lift = (lowest(&near.fit.working.eta) - lowest(&eta)).max(0.0);
                alpha[0] += lift;
                add_scaled(&mut eta, lift, self.regression.covariates[0]);
                self.regression.solve(alpha, eta, tolerated_gain)
            })?;
        Some(State { slope, effect, fit: self.regression.levelled(fit) })
    }

    pub fn state_at(&self, near: &State, slope: Vec<f64>) -> Option<State> {
        let effect = self.curves.integrate(&slope);
        self.state_with(near, slope, effect, Accuracy::Exact)
    }

    /// A rough `state` made exact.
    pub fn settle(&self, state: &State) -> Option<State> {
        self.state_with(state, state.slope.clone(), state.effect.clone(), Accuracy::Exact)
    }

    /// The state after the longest of `step`, half of it, a quarter, ... that is `acceptable`.
    pub fn halve_until(
        &self,
        from: &State,
        step: &[f64],
        accuracy: Accuracy,
        acceptable: impl Fn(&State) -> bool,
    ) -> Option<State> {
        let change = self.curves.integrate(step);
        (0..30).map(|halvings| 0.5f64.powi(halvings)).find_map(|length| {
            self.state_with(
                from,
                shifted(&from.slope, length, step),
                shifted(&from.effect, length, &change),
                accuracy,
            )
            .filter(&acceptable)
        })
    }

    /// A state to start an iteration from: `slope`, halved until its deviance is in bounds.
    pub fn start_at(&self, null: &State, slope: &[f64]) -> State {
        const TOLERATED_DEVIANCE_RATIO: f64 = 3.0;
        let acceptable =
            |state: &State| state.deviance() <= TOLERATED_DEVIANCE_RATIO * null.deviance();
        self.halve_until(null, slope, self.accuracy(), acceptable).unwrap_or_else(|| null.clone())
    }
}
