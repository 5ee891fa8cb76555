//! The table of candidates: a fit for each number of components, with its held-out deviances.
//! The caller chooses from it.

use super::estimate::Estimate;
use super::fixed_point::Stopping;
use super::model::{Model, State};
use super::partition::{Part, Partition};
use super::path::{Estimator, Path};
use super::scores::{self, Scored};
use super::tune::{tune, Tuned};
use crate::{Error, Result};
use std::sync::OnceLock;

/// Of a fold of large curves. It moves a held-out deviance by far less than its standard error.
const FOLD_TOLERANCE: f64 = 2e-4;

/// Which candidates to fit.
#[derive(Clone, Copy)]
pub struct Search<'a> {
    pub most_components: usize,
    /// `None` to tune it.
    pub penalty: Option<f64>,
    pub stopping: Stopping,
    pub start: Option<&'a [f64]>,
}

pub struct Candidates {
    pub path: Path,
    pub null: State,
    pub penalty: f64,
}

impl Search<'_> {
    /// The candidates, and for each part of `folds` their held-out deviances.
    pub fn tabulate(
        &self,
        model: &Model<'_>,
        folds: Option<&Partition>,
    ) -> Result<(Candidates, Vec<Scored>)> {
        let null = model.null_state()?;
        let tuned = self.tune(model, &null, None)?;
        let (estimator, tuned) = (self.estimator(tuned.as_ref()), tuned.as_ref());
        let haste = self.haste(model, &estimator);
        // On large curves, one search that wanders takes longer than all the others together.
        let is_impatient = haste > 0.0 && model.sketch.is_some();
        let hasty = Self { stopping: Stopping { haste, is_impatient, ..self.stopping }, ..*self };
        let score = |part: &Part<'_>| hasty.score_part(part, tuned);
        let parts = || folds.map_or(Ok(Vec::new()), |folds| folds.map(model, score));
        let whole = || estimator.path(model, &null, self.most_components);
        let (path, held_out) = if model.sketch.is_none() {
            rayon::join(whole, parts)
        } else if estimator.iterates(model) && self.stopping.absolute.is_none() {
            // Each fixed point starts from the one before, so alone they would share no pass.
            let rough = OnceLock::new();
            let all = folds.cloned().map_or_else(Partition::whole, Partition::and_whole);
            let held_out = all.map(model, |part| {
                let is_fold = part.index + 1 < all.parts.len();
                if is_fold {
                    return score(part).map(Some);
                }
                let path = self.fit_part(model, &null, None)?;
                rough.get_or_init(|| path);
                Ok(None)
            })?;
            let path =
                rough.get().map_or_else(whole, |rough| estimator.polish(model, &null, rough));
            (path, Ok(held_out.into_iter().flatten().collect()))
        } else {
            (whole(), parts())
        };
        let (path, mut held_out) = (path?, held_out?);
        if let Some(folds) = folds.filter(|_| haste > 0.0) {
            let finished = |parts: Vec<Scored>, counts: Vec<usize>| match counts.is_empty() {
                true => Ok(parts),
                false => folds.revisit(model, |own| self.finish(own, &parts[own.index], &counts)),
            };
            if is_impatient {
                let doubtful = scores::doubtful(model, &path, &held_out, haste);
                held_out = finished(held_out, doubtful)?;
            }
            let leaders = scores::leaders(model, &path, &held_out, haste);
            held_out = finished(held_out, leaders)?;
        }
        Ok((Candidates { path, null, penalty: estimator.penalty }, held_out))
    }

    /// The standard errors by which a fold may at first stop short of its fixed points.
    fn haste(&self, model: &Model<'_>, estimator: &Estimator<'_>) -> f64 {
        let Stopping { tolerance, absolute, .. } = self.stopping;
        let is_strict = absolute.is_some() || tolerance < Stopping::default().tolerance;
        match model.sketch {
            _ if is_strict || !estimator.iterates(model) => 0.0,
            Some(_) => 0.05,
            // Small fits are quick anyway, so their scores keep six digits.
            None => 1e-5,
        }
    }

    /// A penalty is tuned again on each training part; `near` only says where that starts.
    fn score_part(&self, part: &Part<'_>, near: Option<&Tuned>) -> Result<Scored> {
        let null = part.training.null_state()?;
        let tuned = self.tune(&part.training, &null, near);
        let fit = tuned.and_then(|tuned| self.fit_part(&part.training, &null, tuned.as_ref()));
        let estimates = match fit {
            // A part too small to fit rules the components out, and not the model.
            Err(Error::Numerical { .. }) => return Ok(Scored::without_components(part, null)),
            fit => fit?.estimates,
        };
        let mut scored = Scored::new(part, &estimates);
        if self.stopping.haste > 0.0 {
            scored.slopes = estimates.into_iter().map(|estimate| estimate.slope).collect();
        }
        Ok(scored)
    }

    /// The `hasty` scores of a part, with the fixed points of these `counts` followed to their end.
    fn finish(&self, part: &Part<'_>, hasty: &Scored, counts: &[usize]) -> Result<Scored> {
        let (model, mut scored) = (&part.training, hasty.clone());
        let null = model.null_state()?;
        // A part that was too small to fit has no slopes.
        let counts = counts.iter().map(|&count| hasty.entry(count));
        for count in counts.filter(|&count| count < hasty.slopes.len()) {
            let estimator = Estimator { start: Some(&hasty.slopes[count]), ..self.estimator(None) };
            let estimate = estimator.for_part(
                (model, &null),
                (count, FOLD_TOLERANCE),
                |estimator, model| estimator.estimate(model, &null, count),
                Estimate::converged,
            )?;
            scored.replace(part, count, &estimate);
        }
        Ok(scored)
    }

    fn tune(&self, model: &Model<'_>, null: &State, near: Option<&Tuned>) -> Result<Option<Tuned>> {
        self.penalty.is_none().then(|| tune(model, null, near)).transpose()
    }

    fn estimator<'s>(&'s self, tuned: Option<&'s Tuned>) -> Estimator<'s> {
        let (penalty, start) = match tuned {
            Some(tuned) => (tuned.penalty, Some(tuned.state.slope.as_slice())),
            None => (self.penalty.unwrap_or_default(), self.start),
        };
        Estimator { penalty, stopping: self.stopping, start, is_rough: false }
    }

    fn fit_part(&self, model: &Model<'_>, null: &State, tuned: Option<&Tuned>) -> Result<Path> {
        let (estimator, most) = (self.estimator(tuned), self.most_components);
        estimator.for_part(
            (model, null),
            (most, FOLD_TOLERANCE),
            |estimator, model| estimator.path(model, null, most),
            |path| path.estimates.iter().all(Estimate::converged),
        )
    }
}

impl Candidates {
    /// Each candidate's deviance on the rows with `held_out` weights.
    pub fn score(&self, model: &Model<'_>, held_out: &[f64]) -> Vec<f64> {
        self.path.estimates.iter().map(|one| scores::deviance(model, held_out, one)).collect()
    }
}
