//! How the candidates of a training part predict the rows that it leaves out.

use super::estimate::Estimate;
use super::fixed_point::Status;
use super::model::{Model, State};
use super::partition::Part;
use super::path::Path;

/// Each field has an entry for each candidate.
#[derive(Clone)]
pub struct Scored {
    pub deviances: Vec<f64>,
    /// The linear predictors of the rows that are left out.
    pub links: Vec<Vec<f64>>,
    /// Kept only where their searches may have to go on.
    pub(super) slopes: Vec<Vec<f64>>,
}

/// The deviance on the rows with `held_out` weights; NaN if the `estimate` did not converge.
pub fn deviance(model: &Model<'_>, held_out: &[f64], estimate: &Estimate) -> f64 {
    match estimate.converged() {
        true => model.regression.held_out_deviance(&estimate.eta, held_out, &estimate.eta),
        false => f64::NAN,
    }
}

impl Scored {
    pub(super) fn new(part: &Part<'_>, estimates: &[Estimate]) -> Self {
        let deviance = |estimate| deviance(&part.training, part.held_out, estimate);
        Self {
            deviances: estimates.iter().map(deviance).collect(),
            links: estimates.iter().map(|estimate| part.left_out(&estimate.eta)).collect(),
            slopes: Vec::new(),
        }
    }

    /// Of a part on which only the `null` fit is found.
    pub(super) fn without_components(part: &Part<'_>, null: State) -> Self {
        let estimate = |status| Estimate::new(null.clone(), status, 0);
        Self::new(part, &[Status::Converged, Status::NotFound].map(estimate))
    }

    /// A part of lower rank predicts with all the components that it has.
    pub fn entry(&self, components: usize) -> usize {
        components.min(self.deviances.len() - 1)
    }

    pub(super) fn replace(&mut self, part: &Part<'_>, entry: usize, estimate: &Estimate) {
        self.deviances[entry] = deviance(&part.training, part.held_out, estimate);
        self.links[entry] = part.left_out(&estimate.eta);
    }
}

/// The components of the best candidate on the `path`, and of those so near to it that the `haste`
/// of the `parts` could have decided between them.
pub fn leaders(model: &Model<'_>, path: &Path, parts: &[Scored], haste: f64) -> Vec<usize> {
    /// Haste moves the total by a few times itself, in dispersions. But a fold can stop where its
    /// steps only pause on their way, which moves it a hundred times as far.
    const REACH: f64 = 400.0;
    let total = |count| parts.iter().map(|part| part.deviances[part.entry(count)]).sum::<f64>();
    let usable = (0..path.estimates.len()).filter(|&count| path.estimates[count].converged());
    let lowest = usable.clone().map(total).fold(f64::INFINITY, f64::min);
    let bound = lowest * (1.0 + REACH * haste / model.regression.observations() as f64);
    usable.filter(|&count| count > 0 && total(count) <= bound).collect()
}
