//! `C + penalty` through a [`Sketch`]: its inverse roughly, and its leverages closely.

use super::covariance::Covariance;
use super::curves::Curves;
use super::sketch::Sketch;
use crate::job::Job;
use crate::least_squares::Projection;
use crate::linalg::{
    dot, from_columns, multiply, quadratic_forms, scaled, shifted, times, Cholesky,
};
use crate::{Error, Result};

/// The inverse that is exact on the leading directions, and a multiple of the identity on the tail.
pub struct SketchedInverse<'a> {
    sketch: &'a Sketch,
    /// The covariance along the leading directions, and the factor of that plus the penalty.
    leading: Covariance<'a>,
    factor: Cholesky,
    penalty: f64,
    on_tail: f64,
}

impl<'a> SketchedInverse<'a> {
    pub fn new(
        sketch: &'a Sketch,
        weights: &'a [f64],
        projection: &'a Projection,
        penalty: f64,
        job: &Job,
    ) -> Result<Self> {
        let scores = Curves { coordinates: &sketch.scores, sketch: None, is_probed: false };
        let leading = Covariance::new(scores, weights, projection);
        let mut matrix = leading.lower_triangle(job)?;
        (0..matrix.nrows()).for_each(|i| matrix[(i, i)] += penalty);
        let factor = Cholesky::new(matrix).ok_or(Error::RIDGE_BREAKDOWN)?;
        let on_tail = (sketch.mean_weight(weights) * sketch.typical_eigenvalue() + penalty).recip();
        Ok(Self { sketch, leading, factor, penalty, on_tail })
    }

    pub fn apply(&self, values: &[f64]) -> Vec<f64> {
        let along = self.sketch.along(values);
        let mut solved = along.clone();
        self.factor.solve(&mut solved);
        let mut result = scaled(self.on_tail, values);
        self.sketch.add_leading(&mut result, &shifted(&solved, -self.on_tail, &along));
        result
    }

    /// One less each row's leverage. The part along the leading directions is exact. The tail has
    /// very many weak directions, so two subjects' tails are nearly orthogonal. Each then acts as
    /// noise of its own subject, and takes a share of what the leading directions leave.
    pub fn complements(&self) -> Vec<f64> {
        let Covariance { weights, projection, loadings, .. } = &self.leading;
        let root = self.factor.inverse_root();
        let basis = projection
            .root_weighted_rows(&Vec::from_iter(0..weights.len()), &vec![1.0; weights.len()]);
        let loadings = from_columns(root.nrows(), loadings);
        let forms = quadratic_forms(
            self.sketch.scores.matrix(),
            Some((basis.transpose(), loadings.transpose())),
            multiply(root.transpose(), root.as_ref()).as_ref(),
        );
        let mut left = projection.complements(weights.len());
        for ((left, weight), form) in left.iter_mut().zip(*weights).zip(forms) {
            *left = (*left - weight * form).max(1e-15);
        }
        let mean = self.sketch.mean_weight(weights);
        let variance = tail_variance(self.sketch, &left, self.penalty / mean) / mean;
        let complement = |((left, weight), tail): ((&f64, &f64), &f64)| {
            left * left / (left + weight * tail * variance)
        };
        left.iter().zip(*weights).zip(&self.sketch.tail_squares).map(complement).collect()
    }
}

/// The variance of that noise, for a tail of length 1 and equal weights. It is the one that gives
/// the tail its degrees of freedom.
fn tail_variance(sketch: &Sketch, left: &[f64], penalty: f64) -> f64 {
    const MOST_STEPS: usize = 12;
    let (freedom, tails) = (sketch.tail_freedom(penalty), &sketch.tail_squares);
    // The equation is concave, so Newton's steps rise to its root.
    let mut variance = freedom / tails.iter().sum::<f64>();
    for _ in 0..MOST_STEPS {
        let share = |(tail, left): (&f64, &f64)| left / (left + tail * variance);
        let shares: Vec<f64> = tails.iter().zip(left).map(share).collect();
        let parts = times(tails, &shares);
        let step = (freedom - variance * parts.iter().sum::<f64>()) / dot(&parts, &shares);
        variance += step;
        if step < 1e-3 * variance {
            break;
        }
    }
    variance
}
