//! The model on reduced curves (eq. 1), and the RAPLS step (eq. 2 to 5).

use super::directions::Directions;
use super::krylov::Krylov;
use super::regression::{Regression, Solution};
use crate::engine::{Covariance, Curves, Leverages, RidgeSystem};
use crate::job::Job;
use crate::least_squares::Working;
use crate::linalg::{add_scaled, norm, shifted, times, weighted_squares};
use crate::Result;
use std::borrow::Cow;

/// The data of one fit.
#[derive(Clone, Copy)]
pub struct Model<'a> {
    pub curves: Curves<'a>,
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
    Partial,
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
    pub fn new(curves: Curves<'a>, regression: Regression<'a>, job: &'a Job) -> Self {
        Self { curves, regression, clusters: None, job }
    }

    /// The same outcome on other curves.
    pub fn on(self, curves: Curves<'a>) -> Self {
        Self { curves, ..self }
    }

    /// On the fastest curves that are enough for a few digits of a ridge fit near `state`.
    pub fn for_ridge(self, state: &State, penalty: f64) -> Self {
        self.on(self.curves.for_ridge(&state.fit.working.weights, penalty))
    }

    /// The same for so many `components` without a penalty.
    pub fn for_components(self, components: usize) -> Self {
        self.on(self.curves.for_components(components))
    }

    /// How well a step need solve its score equations. Approximate curves would waste exact ones.
    pub fn accuracy(&self) -> Accuracy {
        if self.curves.is_approximate() {
            Accuracy::Partial
        } else {
            Accuracy::Exact
        }
    }

    /// Runs `work`, which is a fit of its own, on each of the `items`.
    pub fn map<Item: Sync, T: Send>(
        &self,
        items: &[Item],
        work: impl Fn(&Item) -> Result<T> + Sync,
    ) -> Result<Vec<T>> {
        const USUAL_COMPONENTS: usize = 20;
        self.curves.map(items, self.vectors_of_a_fit(USUAL_COMPONENTS), work)
    }

    /// The same data under other prior weights.
    pub fn with_weights(self, weights: &'a [f64]) -> Self {
        Self { regression: Regression { weights, ..self.regression }, ..self }
    }

    /// Checks that there is room for fits of this many `components`.
    pub fn reserve_for(&self, components: usize) -> Result<()> {
        self.curves.reserve_for(self.vectors_of_a_fit(components), self.regression.layers() + 1)
    }

    fn vectors_of_a_fit(&self, components: usize) -> usize {
        let (layers, covariates) = (self.regression.layers(), self.regression.covariates.len());
        layers * (2 * components.min(self.curves.rank()) + 12 * covariates * layers + 30)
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
    /// alone. Such a state is called *diagonal*, as is every state of a GLM.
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

    /// The system `C + penalty` of a diagonal `state`.
    pub fn ridge_system<'s>(&'s self, state: &'s State, penalty: f64) -> Result<RidgeSystem<'s>> {
        let Solution { working, projection, .. } = &state.fit;
        RidgeSystem::new(self.curves, &working.weights, projection, penalty, self.job)
    }

    /// The same with exact leverages, and a determinant.
    pub fn exact_ridge_system<'s>(
        &'s self,
        state: &'s State,
        penalty: f64,
    ) -> Result<RidgeSystem<'s>> {
        let Solution { working, projection, .. } = &state.fit;
        RidgeSystem::exact(self.curves, &working.weights, projection, penalty, self.job)
    }

    /// The leverages of the covariates alone, in a diagonal `state`.
    pub fn covariate_leverages(&self, state: &State) -> Leverages {
        Leverages::of_covariates(&state.fit.projection, &state.fit.working.weights, self.clusters)
    }

    /// `C`, under the whole information matrix at `state`.
    pub fn covariance<'s>(&'s self, state: &'s State) -> Covariance<'s> {
        Covariance::under(self.curves, &state.fit.working, &state.fit.projection)
    }

    /// Eq. 3 and 4 at `state`: the first `count` directions for the residual response.
    pub fn directions(&self, state: &State, count: usize) -> Result<Directions> {
        let of_layer = |state: &State| {
            let (Solution { working, projection, .. }, response) =
                (&state.fit, state.residual_response());
            let (covariance, start) =
                Covariance::and_cross_product(self.curves, &working.weights, projection, &response);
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

    /// Eq. 5: the state at `slope`, whose integrals are `effect`, found from a nearby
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
        if accuracy == Accuracy::Partial {
            // The rounding of the effect hides a smaller gain than this.
            let blur = 10.0 * self.curves.rounding().powi(2) * working.deviance;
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

    /// A `state` whose score equations were solved in part, with them solved exactly.
    pub fn with_exact_coefficients(&self, state: &State) -> Option<State> {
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
