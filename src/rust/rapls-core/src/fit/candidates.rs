//! The table of candidates: a fit for each number of components, with its held-out deviances.
//! The caller chooses from it.

use super::estimate::Estimate;
use super::fixed_point::Stopping;
use super::model::{Model, State};
use super::partition::{Part, Partition};
use super::path::{Estimator, Path};
use super::tune::{tune, Tuned};
use crate::{Error, Result};
use std::sync::OnceLock;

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

/// How the candidates of one training part predict the rows that it leaves out.
pub struct Scored {
    pub deviances: Vec<f64>,
    /// Those rows' linear predictors under each candidate.
    pub links: Vec<Vec<f64>>,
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
        let score = |part: &Part<'_>| self.score_part(part, tuned);
        let parts = || folds.map_or(Ok(Vec::new()), |folds| folds.map(model, score));
        let whole = || estimator.path(model, &null, self.most_components);
        let (path, held_out) = if model.sketch.is_none() {
            rayon::join(whole, parts)
        } else if estimator.iterates(model) && self.stopping.absolute.is_none() {
            // Each fixed point starts from the one before, so alone they would share no pass.
            let rough = OnceLock::new();
            let all = folds.cloned().map_or_else(Partition::whole, Partition::and_whole);
            let held_out = all.map(model, |part| {
                if !part.is_whole {
                    return score(part).map(Some);
                }
                let fit = self.fit_part(model, &null, None)?;
                rough.get_or_init(|| fit.path);
                Ok(None)
            })?;
            let path =
                rough.get().map_or_else(whole, |rough| estimator.polish(model, &null, rough));
            (path, Ok(held_out.into_iter().flatten().collect()))
        } else {
            (whole(), parts())
        };
        Ok((Candidates { path: path?, null, penalty: estimator.penalty }, held_out?))
    }

    /// A penalty is tuned again on each training part; `near` only says where that starts.
    fn score_part(&self, part: &Part<'_>, near: Option<&Tuned>) -> Result<Scored> {
        let Part { training, held_out, .. } = part;
        let null = training.null_state()?;
        let tuned = self.tune(training, &null, near);
        match tuned.and_then(|tuned| self.fit_part(training, &null, tuned.as_ref())) {
            // A part too small to fit rules the components out, and not the model.
            Err(Error::Numerical { .. }) => {
                let eta = &null.fit.working.eta;
                let deviance = training.regression.held_out_deviance(eta, held_out, eta);
                Ok(Scored { deviances: vec![deviance, f64::NAN], links: vec![part.left_out(eta)] })
            }
            fit => fit.map(|fit| Scored {
                deviances: fit.score(training, held_out),
                links: fit.path.estimates.iter().map(|one| part.left_out(&one.eta)).collect(),
            }),
        }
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

    fn fit_part(
        &self,
        model: &Model<'_>,
        null: &State,
        tuned: Option<&Tuned>,
    ) -> Result<Candidates> {
        /// This moves a held-out deviance by far less than its standard error.
        const TOLERANCE: f64 = 2e-4;
        let (estimator, most) = (self.estimator(tuned), self.most_components);
        let path = estimator.for_part(
            (model, null),
            (most, TOLERANCE),
            |estimator, model| estimator.path(model, null, most),
            |path| path.estimates.iter().all(Estimate::converged),
        )?;
        Ok(Candidates { path, null: null.clone(), penalty: estimator.penalty })
    }
}

impl Candidates {
    /// Each candidate's deviance on the rows with `held_out` weights; NaN if it did not converge.
    pub fn score(&self, model: &Model<'_>, held_out: &[f64]) -> Vec<f64> {
        let score = |estimate: &Estimate| match estimate.converged() {
            true => model.regression.held_out_deviance(&estimate.eta, held_out, &estimate.eta),
            false => f64::NAN,
        };
        self.path.estimates.iter().map(score).collect()
    }
}
