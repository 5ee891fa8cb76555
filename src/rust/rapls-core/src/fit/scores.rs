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
    /// The deviances where the searches ended, also of those that did not converge.
    reached: Vec<f64>,
    /// Kept only where their searches may have to go on.
    pub(super) slopes: Vec<Vec<f64>>,
}

/// The deviance on the rows with `held_out` weights; NaN if the `estimate` did not converge.
pub fn deviance(model: &Model<'_>, held_out: &[f64], estimate: &Estimate) -> f64 {
    match estimate.converged() {
        true => deviance_reached(model, held_out, estimate),
        false => f64::NAN,
    }
}

fn deviance_reached(model: &Model<'_>, held_out: &[f64], estimate: &Estimate) -> f64 {
    model.regression.held_out_deviance(&estimate.eta, held_out, &estimate.eta)
}

impl Scored {
    pub(super) fn new(part: &Part<'_>, estimates: &[Estimate]) -> Self {
        let reach = |own| deviance_reached(&part.training, part.held_out, own);
        let reached: Vec<f64> = estimates.iter().map(reach).collect();
        let if_found = |(own, at): (&Estimate, &f64)| if own.converged() { *at } else { f64::NAN };
        Self {
            deviances: estimates.iter().zip(&reached).map(if_found).collect(),
            reached,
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

    fn deviance(&self, components: usize) -> f64 {
        self.deviances[self.entry(components)]
    }

    /// That, or for a missed candidate the least that its search or a neighbour's reached.
    fn hoped_deviance(&self, components: usize) -> f64 {
        let reached = |count| self.reached[self.entry(count)];
        match self.deviance(components) {
            own if own.is_nan() => {
                (components - 1..=components + 1).map(reached).fold(own, f64::min)
            }
            own => own,
        }
    }

    pub(super) fn replace(&mut self, part: &Part<'_>, entry: usize, estimate: &Estimate) {
        self.deviances[entry] = deviance(&part.training, part.held_out, estimate);
        self.links[entry] = part.left_out(&estimate.eta);
        self.slopes[entry].clone_from(&estimate.slope);
    }
}

/// The components of the best candidate on the `path`, and the deviance within which the `haste` of
/// the `parts` could have decided between it and another.
fn best(model: &Model<'_>, path: &Path, parts: &[Scored], haste: f64) -> (usize, f64) {
    /// Haste moves the total by a few times itself, in dispersions. But a fold can stop where its
    /// steps only pause on their way, which moves it a hundred times as far.
    const REACH: f64 = 400.0;
    let total = |count| parts.iter().map(|part| part.deviance(count)).sum::<f64>();
    let lower = |best, count| if total(count) < total(best) { count } else { best };
    let best = found(path).fold(0, lower);
    (best, total(best) * REACH * haste / model.regression.observations() as f64)
}

fn found(path: &Path) -> impl Iterator<Item = usize> + '_ {
    (1..path.estimates.len()).filter(|&count| path.estimates[count].converged())
}

/// The components of that candidate, and of those within its reach.
pub fn leaders(model: &Model<'_>, path: &Path, parts: &[Scored], haste: f64) -> Vec<usize> {
    let (best, reach) = best(model, path, parts, haste);
    let excess = |count| parts.iter().map(|part| part.deviance(count) - part.deviance(best)).sum();
    found(path).filter(|&count| reach >= excess(count)).collect()
}

/// The candidates that some part missed, and that may yet be leaders. The next one after the best
/// always counts, since only it can show that the data ended the path.
pub fn doubtful(model: &Model<'_>, path: &Path, parts: &[Scored], haste: f64) -> Vec<usize> {
    let (best, reach) = best(model, path, parts, haste);
    let excess =
        |count| parts.iter().map(|own| own.hoped_deviance(count) - own.deviance(best)).sum();
    let next = found(path).find(|&count| count > best);
    let missed = found(path).filter(|&count| parts.iter().any(|own| own.deviance(count).is_nan()));
    missed.filter(|&count| reach >= excess(count) || Some(count) == next).collect()
}
