//! Estimates for 0, 1, 2, ... components.

use super::chain::add_fixed_points;
use super::directions::Directions;
use super::estimate::Estimate;
use super::fixed_point::{self, Status, Stopping};
use super::hessian::Hessian;
use super::model::{Model, State};
use super::ridge;
use crate::linalg::{from_columns, joined};
use crate::Result;
use rayon::prelude::*;

/// The estimator, apart from its number of components.
#[derive(Clone, Copy, Default)]
pub struct Estimator<'a> {
    /// Zero for the paper's fixed point; otherwise one step from the ridge fit.
    pub penalty: f64,
    pub stopping: Stopping,
    /// A slope to start the iteration from, before the defaults are tried.
    pub start: Option<&'a [f64]>,
    /// Whether the ridge fit need only be right to a small part of its standard error.
    pub is_rough: bool,
}

/// The step that gave a whole path in one pass.
pub struct SingleStep {
    /// The null fit of a linear model, or else the ridge fit.
    pub from: State,
    pub directions: Directions,
}

pub struct Path {
    /// Entry `p` has `p` components. It ends at the rank, if that comes first.
    pub estimates: Vec<Estimate>,
    /// `None` for fixed points, each of which has its own directions.
    pub single_step: Option<SingleStep>,
}

impl Path {
    /// The estimate with `components`, or with as many as the data support.
    pub fn at(&self, components: usize) -> &Estimate {
        &self.estimates[components.min(self.estimates.len() - 1)]
    }
}

impl Estimator<'_> {
    pub fn iterates(&self, model: &Model<'_>) -> bool {
        self.penalty == 0.0 && !model.regression.likelihood.is_linear()
    }

    /// What `work` gives for a fold or a group that is left out. On large curves it first tries
    /// single precision, and iterations that stop at a small part of a standard error: for a fixed
    /// point, at `tolerance`. That stands if it `has_converged`, or for an impatient search.
    pub fn for_part<T>(
        &self,
        (model, null): (&Model<'_>, &State),
        (components, tolerance): (usize, f64),
        work: impl Fn(&Self, &Model<'_>) -> Result<T>,
        has_converged: impl Fn(&T) -> bool,
    ) -> Result<T> {
        let sketch = match self.iterates(model) {
            true => model.sketch.filter(|sketch| sketch.resolves(components)),
            false => model.sketch_for(null, self.penalty),
        };
        if let Some(sketch) = sketch.filter(|_| self.stopping.absolute.is_none()) {
            let tolerance = self.stopping.tolerance.max(tolerance);
            let stopping = Stopping { tolerance, ..self.stopping };
            let rough = Self { stopping, is_rough: true, ..*self };
            let found = work(&rough, &Model { curves: &sketch.rough, ..*model })?;
            if self.stopping.is_impatient || has_converged(&found) {
                return Ok(found);
            }
        }
        work(self, model)
    }

    /// Fits every number of components up to `most`.
    pub fn path(&self, model: &Model<'_>, null: &State, most: usize) -> Result<Path> {
        let most = most.min(model.capacity(null));
        let mut estimates = vec![Estimate::new(null.clone(), Status::Converged, 0)];
        if self.iterates(model) {
            let curves = model.curves.fitted_under(model.regression.weights);
            let model = &Model { curves: curves.as_ref().unwrap_or(model.curves), ..*model };
            let most = model.directions(null, most)?.gains(0.0).len();
            let given = self.start.map(|slope| model.start_at(null, slope));
            add_fixed_points(model, null, given, most, self.stopping, &mut estimates)?;
            return Ok(Path { estimates, single_step: None });
        }
        let step = self.single_step(model, null, most)?;
        let gains = step.directions.gains(self.penalty);
        // The last components of a rough fit can be too slight to matter, and repeat its estimate.
        let least_gain =
            if self.is_rough { 1e-11 * step.from.deviance() } else { f64::NEG_INFINITY };
        let slight = gains.iter().skip(1).rev().take_while(|gain| **gain < least_gain).count();
        let slopes = step.directions.slopes(self.penalty, 1..=gains.len() - slight);
        let (dimension, layers) = (model.curves.dimension(), model.regression.layers());
        let columns: Vec<&[f64]> =
            slopes.iter().flat_map(|slope| slope.chunks(dimension)).collect();
        let mut effects =
            model.curves.integrate_each(&from_columns(dimension, &columns)).into_iter();
        let with_effect = |slope| (slope, joined(effects.by_ref().take(layers).collect()));
        let moves: Vec<_> = slopes.into_iter().map(with_effect).collect();
        let estimate = |(slope, effect)| {
            model.job.check()?;
            Ok(step_estimate(model.state_with(&step.from, slope, effect, model.accuracy()), null))
        };
        estimates.extend(moves.into_par_iter().map(estimate).collect::<Result<Vec<_>>>()?);
        estimates.resize(gains.len() + 1, estimates[estimates.len() - 1].clone());
        Ok(Path { estimates, single_step: Some(step) })
    }

    /// A path of fixed points from its `rough` one. They no longer wait for each other, so they
    /// share their passes.
    pub fn polish(&self, model: &Model<'_>, null: &State, rough: &Path) -> Result<Path> {
        let polish = |&(components, rough): &(usize, &Estimate)| {
            let start = (components > 0 && rough.converged()).then(|| rough.slope.clone());
            let Some(start) = start.and_then(|slope| model.state_at(null, slope)) else {
                return Ok(rough.clone());
            };
            let found =
                fixed_point::solve(model, start.into(), components, self.stopping, &mut None)?;
            Ok(Estimate::new(found.state, found.status, rough.steps + found.steps))
        };
        let counted: Vec<_> = rough.estimates.iter().enumerate().collect();
        Ok(Path { estimates: model.map(&counted, polish)?, single_step: None })
    }

    /// Fits one number of components, without the path if `start` is good enough.
    pub fn estimate(&self, model: &Model<'_>, null: &State, components: usize) -> Result<Estimate> {
        let components = components.min(model.capacity(null));
        if components > 0 && !self.iterates(model) {
            let step = self.single_step(model, null, components)?;
            return Ok(step_estimate(
                model.state_at(&step.from, step.directions.final_slope(self.penalty)),
                null,
            ));
        }
        if let Some(start) = self.start.filter(|_| components > 0) {
            let found = fixed_point::solve(
                model,
                model.start_at(null, start).into(),
                components,
                self.stopping,
                &mut None,
            )?;
            if found.status != Status::NotFound {
                return Ok(Estimate::new(found.state, found.status, found.steps));
            }
        }
        Ok(Self { start: None, ..*self }.path(model, null, components)?.at(components).clone())
    }

    fn single_step(&self, model: &Model<'_>, null: &State, most: usize) -> Result<SingleStep> {
        let from = if model.regression.likelihood.is_linear() || most == 0 {
            null.clone()
        } else {
            let start =
                self.start.map_or_else(|| null.clone(), |slope| model.start_at(null, slope));
            let tolerance =
                if self.is_rough { 1e-5 } else { 0.1 * self.stopping.tolerance.min(1e-8) };
            ridge::fit(model, start, self.penalty, tolerance)?
        };
        Ok(SingleStep { directions: model.directions(&from, most)?, from })
    }
}

/// A single step can leave the range of a link such as the inverse; that counts as a miss.
fn step_estimate(state: Option<State>, null: &State) -> Estimate {
    match state {
        Some(state) => Estimate::new(state, Status::Converged, 1),
        None => Estimate::new(null.clone(), Status::NotFound, 1),
    }
}

/// The slope, in reduced coordinates, whose integrals against the curves are `effect`.
pub fn slope_with_effect(model: &Model<'_>, effect: &[f64]) -> Result<Vec<f64>> {
    let null = model.null_state()?;
    let null = &model.diagonal(&null)[0];
    let covariance = model.covariance(null);
    let products = covariance.cross_product(&null.fit.projection.residuals(effect));
    Hessian::new(model, null, 1e-8 * covariance.scale)?.solve(&products, model.job)
}
