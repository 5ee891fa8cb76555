//! `C + penalty` through a [`Sketch`]: its inverse roughly, and its leverages closely.

use super::covariance::Covariance;
use super::model::{Model, State};
use crate::linalg::{dot, scaled, shifted, times, Cholesky};
use crate::reduce::Sketch;
use crate::{Error, Result};

pub const BREAKDOWN: Error = Error::Numerical { what: "The ridge fit" };

/// The inverse that is exact on the leading directions, and one number on the rest.
pub struct Preconditioner<'a> {
    pub sketch: &'a Sketch,
    leading: Cholesky,
    on_rest: f64,
}

fn factor(model: &Model<'_>, covariance: &Covariance<'_>, penalty: f64) -> Result<Cholesky> {
    let mut matrix = covariance.lower_triangle(model.job)?;
    (0..matrix.nrows()).for_each(|i| matrix[(i, i)] += penalty);
    Cholesky::new(matrix).ok_or(BREAKDOWN)
}

impl<'a> Preconditioner<'a> {
    pub fn new(model: &Model<'_>, sketch: &'a Sketch, state: &State, penalty: f64) -> Result<Self> {
        let (weights, projection) = (&state.fit.working.weights, &state.fit.projection);
        let typical: f64 = sketch.spectrum.iter().map(|(value, share)| value * share).sum();
        Ok(Self {
            sketch,
            leading: factor(model, &Covariance::new(&sketch.leading, weights, projection), penalty)?,
            on_rest: (sketch.mean_weight(weights) * typical + penalty).recip(),
        })
    }

    pub fn apply(&self, values: &[f64]) -> Vec<f64> {
        let along = self.sketch.along(values);
        let mut solved = along.clone();
        self.leading.solve(&mut solved);
        let mut result = scaled(self.on_rest, values);
        self.sketch.add_leading(&mut result, &shifted(&solved, -self.on_rest, &along));
        result
    }
}

/// One less each row's leverage. Over very many weak directions, the rests of two subjects are
/// nearly orthogonal, so each acts as noise of that subject alone. It lowers the row's weight in a
/// ridge fit on the leading directions.
pub fn complements(
    model: &Model<'_>,
    sketch: &Sketch,
    weights: &[f64],
    penalty: f64,
) -> Result<Vec<f64>> {
    let mean = sketch.mean_weight(weights);
    let variance = rest_variance(sketch, penalty / mean) / mean;
    let left = |(weight, rest): (&f64, &f64)| (1.0 + weight * rest * variance).recip();
    let mut complements: Vec<f64> = weights.iter().zip(&sketch.rests).map(left).collect();
    let weights = times(weights, &complements);
    let projection = model.regression.project(&weights);
    let covariance = Covariance::new(&sketch.leading, &weights, &projection);
    let factor = factor(model, &covariance, penalty)?;
    covariance.for_each_leverage(&factor, model.job, |row, leverage| {
        complements[row] *= 1.0 - leverage;
    })?;
    Ok(complements)
}

/// The variance of that noise, for a rest of length 1 and equal weights: the one that gives the
/// rest its degrees of freedom.
fn rest_variance(sketch: &Sketch, penalty: f64) -> f64 {
    const NEWTON_STEPS: usize = 12;
    let total: f64 = sketch.rests.iter().sum();
    let shrunk: f64 = sketch.spectrum.iter().map(|(value, share)| share / (value + penalty)).sum();
    let freedom = (total * shrunk).min(sketch.rests.len() as f64 - 1.0);
    // The equation is concave, so the steps rise to its root.
    let mut variance = freedom / total;
    for _ in 0..NEWTON_STEPS {
        let left: Vec<f64> = sketch.rests.iter().map(|rest| 1.0 / (1.0 + rest * variance)).collect();
        let parts = times(&sketch.rests, &left);
        let step = (freedom - variance * parts.iter().sum::<f64>()) / dot(&parts, &left);
        variance += step;
        if step < 1e-4 * variance {
            break;
        }
    }
    variance
}
