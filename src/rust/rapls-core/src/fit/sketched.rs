//! `C + penalty` through a [`Sketch`]: its inverse roughly, and its leverages closely.

use super::covariance::Covariance;
use super::model::{Model, State};
use crate::linalg::{
    dot, from_columns, multiply, quadratic_forms, scaled, shifted, times, Cholesky,
};
use crate::reduce::Sketch;
use crate::{Error, Result};

pub const BREAKDOWN: Error = Error::Numerical { what: "The ridge fit" };

/// The inverse that is exact on the leading directions, and one number on the rest.
pub struct Preconditioner<'a> {
    sketch: &'a Sketch,
    leading: Cholesky,
    on_rest: f64,
}

fn factor(model: &Model<'_>, covariance: &Covariance<'_>, penalty: f64) -> Result<Cholesky> {
    let mut matrix = covariance.rough_triangle(model.job)?;
    (0..matrix.nrows()).for_each(|i| matrix[(i, i)] += penalty);
    Cholesky::new(matrix).ok_or(BREAKDOWN)
}

impl<'a> Preconditioner<'a> {
    pub fn new(model: &Model<'_>, sketch: &'a Sketch, state: &State, penalty: f64) -> Result<Self> {
        let (weights, projection) = (&state.fit.working.weights, &state.fit.projection);
        let typical: f64 = sketch.spectrum.iter().map(|(value, share)| value * share).sum();
        Ok(Self {
            sketch,
            leading: factor(
                model,
                &Covariance::new(&sketch.leading, weights, projection),
                penalty,
            )?,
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

/// One less each row's leverage. That on the leading directions is exact. Over very many weak
/// ones, the rests of two subjects are nearly orthogonal, so each acts as noise of that subject
/// alone, and takes its part of what the leading directions leave.
pub fn complements(
    model: &Model<'_>,
    sketch: &Sketch,
    state: &State,
    penalty: f64,
) -> Result<Vec<f64>> {
    let (weights, projection) = (&state.fit.working.weights, &state.fit.projection);
    let covariance = Covariance::new(&sketch.leading, weights, projection);
    let root = factor(model, &covariance, penalty)?.inverse_root();
    let (basis, loadings) = (
        from_columns(weights.len(), &projection.basis),
        from_columns(root.nrows(), &covariance.loadings),
    );
    let forms = quadratic_forms(
        sketch.leading.matrix(),
        Some((basis.as_ref(), loadings.transpose())),
        multiply(root.transpose(), root.as_ref()).as_ref(),
    );
    let mut left = projection.complements(weights.len());
    for ((left, weight), form) in left.iter_mut().zip(weights).zip(forms) {
        *left = (*left - weight * form).max(1e-15);
    }
    let mean = sketch.mean_weight(weights);
    let variance = rest_variance(sketch, &left, penalty / mean) / mean;
    let complement = |((left, weight), rest): ((&f64, &f64), &f64)| {
        left * left / (left + weight * rest * variance)
    };
    Ok(left.iter().zip(weights).zip(&sketch.rests).map(complement).collect())
}

/// The variance of that noise, for a rest of length 1 and equal weights: the one that gives the
/// rest its degrees of freedom.
fn rest_variance(sketch: &Sketch, left: &[f64], penalty: f64) -> f64 {
    const MOST_STEPS: usize = 12;
    let freedom = sketch.rest_freedom(penalty);
    // The equation is concave, so Newton's steps rise to its root.
    let mut variance = freedom / sketch.rests.iter().sum::<f64>();
    for _ in 0..MOST_STEPS {
        let share = |(rest, left): (&f64, &f64)| left / (left + rest * variance);
        let shares: Vec<f64> = sketch.rests.iter().zip(left).map(share).collect();
        let parts = times(&sketch.rests, &shares);
        let step = (freedom - variance * parts.iter().sum::<f64>()) / dot(&parts, &shares);
        variance += step;
        if step < 1e-3 * variance {
            break;
        }
    }
    variance
}
