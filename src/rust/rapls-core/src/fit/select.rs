//! Chooses the penalty and the number of components.

use super::fixed_point::Stopping;
use super::model::{Model, State};
use super::path::{Estimator, Path};
use super::tune::{tune, Tuned};
use crate::job::reserve;
use crate::Result;
use faer::{Mat, MatRef};
use rayon::prelude::*;

#[derive(Clone, Copy, PartialEq)]
pub enum Penalty {
    Fixed(f64),
    Tuned,
    /// Zero, unless the fixed point is not found; then tuned.
    ZeroIfFound,
}

/// Groups of rows that are left out in turn.
#[derive(Clone, Copy)]
pub struct Folds<'a> {
    /// Each row's group, from zero.
    pub labels: &'a [usize],
    pub count: usize,
}

impl<'a> Folds<'a> {
    pub fn new(labels: &'a [usize]) -> Self {
        Self { labels, count: labels.iter().max().map_or(0, |largest| largest + 1) }
    }

    /// Runs `work(training model, held-out weights)` for each group, on threads.
    pub fn map<T: Send>(
        &self,
        model: &Model<'_>,
        work: impl Fn(&Model<'_>, &[f64]) -> Result<T> + Sync,
    ) -> Result<Vec<T>> {
        model.job.plan(self.count);
        let run = |fold: usize| {
            let split = |(weight, label): (&f64, &usize)| {
                if *label == fold {
                    (0.0, *weight)
                } else {
                    (*weight, 0.0)
                }
            };
            let (training, held_out): (Vec<f64>, Vec<f64>) =
                model.glm.weights.iter().zip(self.labels).map(split).unzip();
            let result = work(&model.with_weights(&training), &held_out)?;
            model.job.advance().map(|()| result)
        };
        (0..self.count).into_par_iter().with_max_len(1).map(run).collect()
    }
}

/// How the number of components is chosen.
#[derive(Clone, Copy)]
pub enum Rule<'a> {
    /// The most that were asked for, or the rank.
    Given,
    /// An information criterion that charges this much a parameter.
    Information(f64),
    CrossValidation(Folds<'a>),
    /// Held-out deviances, components by folds, from folds that each needed their own reduction.
    HeldOut(MatRef<'a, f64>),
}

#[derive(Clone, Copy)]
pub struct Settings<'a> {
    pub most_components: usize,
    pub rule: Rule<'a>,
    pub penalty: Penalty,
    pub stopping: Stopping,
    pub start: Option<&'a [f64]>,
}

/// A path, and the choice from it.
pub struct Selection {
    pub path: Path,
    pub null: State,
    pub chosen: usize,
    pub penalty: f64,
    pub tuned: bool,
    /// Minus twice the log-likelihood along the path, up to a constant.
    pub misfit: Vec<f64>,
    /// Held-out deviances, components by folds; NaN where a fold's fit did not converge.
    pub held_out: Mat<f64>,
}

impl Selection {
    fn is_usable(&self, components: usize) -> bool {
        let folds_converged =
            self.held_out.row(components).iter().all(|deviance| !deviance.is_nan());
        self.path.estimates[components].converged() && folds_converged
    }

    /// Whether missing fixed points, and not the data, settled the choice.
    pub fn is_cut_short(&self) -> bool {
        let beyond = self.chosen + 1..self.path.estimates.len();
        !self.is_usable(self.chosen)
            || (!beyond.is_empty() && !beyond.into_iter().any(|p| self.is_usable(p)))
    }

    /// The usable number of components with the lowest score; ties go to the smaller.
    fn best(&self, score: impl Fn(usize) -> f64, tie: impl Fn(f64) -> f64) -> usize {
        let usable = || (0..self.path.estimates.len()).filter(|&p| self.is_usable(p));
        let lowest = usable().map(&score).fold(f64::INFINITY, f64::min);
        usable().find(|&p| score(p) <= lowest + tie(lowest)).unwrap_or(0)
    }
}

/// Fits the path and chooses from it.
pub fn select(model: &Model<'_>, settings: &Settings<'_>) -> Result<Selection> {
    reserve_workspace(model, settings)?;
    let selection = select_once(model, settings)?;
    if settings.penalty == Penalty::ZeroIfFound && selection.is_cut_short() {
        return select_once(model, &Settings { penalty: Penalty::Tuned, ..*settings });
    }
    Ok(selection)
}

fn reserve_workspace(model: &Model<'_>, settings: &Settings<'_>) -> Result<()> {
    let (subjects, dimension) = (model.curves.subjects() as f64, model.curves.dimension() as f64);
    let vectors = 2 * settings.most_components.min(model.curves.rank())
        + 12 * model.glm.covariates.len()
        + 30;
    let side = if model.curves.gram.is_some() { subjects } else { dimension };
    reserve(rayon::current_num_threads() as f64 * (subjects * vectors as f64 + 2.0 * side * side))
}

fn fit_path(
    model: &Model<'_>,
    null: &State,
    settings: &Settings<'_>,
    tuned: Option<&Tuned>,
) -> Result<(Path, f64)> {
    let (penalty, start) = match (tuned, settings.penalty) {
        (Some(tuned), _) => (tuned.penalty, Some(tuned.state.slope.as_slice())),
        (None, Penalty::Fixed(penalty)) => (penalty, settings.start),
        (None, _) => (0.0, settings.start),
    };
    let estimator = Estimator { penalty, stopping: settings.stopping, start };
    Ok((estimator.path(model, null, settings.most_components)?, penalty))
}

/// Each fold's held-out deviance for each number of components. A tuned penalty is tuned again
/// on the training rows alone; `near` only says where that search starts.
fn cross_validate(
    model: &Model<'_>,
    settings: &Settings<'_>,
    folds: Folds<'_>,
    near: Option<&Tuned>,
) -> Result<Vec<Vec<f64>>> {
    folds.map(model, |training, held_out| {
        let null = training.null_state()?;
        let tuned = near.map(|near| tune(training, &null, Some(near))).transpose()?;
        let (path, _) = fit_path(training, &null, settings, tuned.as_ref())?;
        Ok(held_out_deviances(model, &path, held_out))
    })
}

/// The deviance of each estimate on rows with `weights`; NaN if it did not converge.
pub fn held_out_deviances(model: &Model<'_>, path: &Path, weights: &[f64]) -> Vec<f64> {
    let score = |estimate: &super::path::Estimate| match estimate.converged() {
        true => model.glm.deviance_of(&estimate.eta, weights),
        false => f64::NAN,
    };
    path.estimates.iter().map(score).collect()
}

fn select_once(model: &Model<'_>, settings: &Settings<'_>) -> Result<Selection> {
    let null = model.null_state()?;
    let tuned =
        (settings.penalty == Penalty::Tuned).then(|| tune(model, &null, None)).transpose()?;
    let (full, by_fold) = rayon::join(
        || fit_path(model, &null, settings, tuned.as_ref()),
        || match settings.rule {
            Rule::CrossValidation(folds) => cross_validate(model, settings, folds, tuned.as_ref()),
            Rule::HeldOut(given) => {
                Ok(given.col_iter().map(|fold| fold.iter().copied().collect()).collect())
            }
            Rule::Given | Rule::Information(_) => Ok(Vec::new()),
        },
    );
    let ((path, penalty), by_fold) = (full?, by_fold?);
    let count = path.estimates.len();
    // A fold of lower rank predicts with all the components that it has.
    let held_out =
        Mat::from_fn(count, by_fold.len(), |p, fold| by_fold[fold][p.min(by_fold[fold].len() - 1)]);
    let (observations, total_weight) =
        (model.glm.observations() as f64, model.glm.weights.iter().sum());
    let misfit = path
        .estimates
        .iter()
        .map(|e| model.glm.family.misfit(e.deviance, observations, total_weight))
        .collect();
    let mut selection = Selection {
        path,
        null,
        chosen: count - 1,
        penalty,
        tuned: tuned.is_some(),
        misfit,
        held_out,
    };
    selection.chosen = match settings.rule {
        Rule::Given => count - 1,
        Rule::Information(charge) => {
            selection.best(|p| selection.misfit[p] + charge * p as f64, |_| 1e-9)
        }
        Rule::CrossValidation(_) | Rule::HeldOut(_) => {
            // Differences that rounding could cause are ties, also in a perfect fit.
            let rounding = 1e-14 * selection.null.deviance();
            selection.best(|p| selection.held_out.row(p).sum(), |lowest| 1e-6 * lowest + rounding)
        }
    };
    Ok(selection)
}
