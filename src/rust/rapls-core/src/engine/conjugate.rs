//! Preconditioned conjugate gradients for `(C + penalty) x = values`.

use super::covariance::Covariance;
use super::curves::Curves;
use crate::job::Job;
use crate::least_squares::{Projection, Working};
use crate::linalg::{add_scaled, dot, shifted};
use crate::Result;

pub struct ConjugateGradients<'a> {
    pub covariance: &'a Covariance<'a>,
    pub penalty: f64,
    /// An approximate inverse of the matrix.
    pub precondition: &'a dyn Fn(&[f64]) -> Vec<f64>,
    pub job: &'a Job,
}

impl ConjugateGradients<'_> {
    /// The solution to a relative `accuracy`, or until `values' x` could grow only by a
    /// `negligible` amount. Both are judged through the approximate inverse.
    pub fn solve(&self, values: &[f64], accuracy: f64, negligible: f64) -> Result<Vec<f64>> {
        /// Far more than the preconditioners here need.
        const MOST_STEPS: usize = 100;
        let mut enough = None;
        // The first residual is the values themselves.
        let is_enough = |squares: f64, _| {
            squares <= *enough.get_or_insert(negligible.max(accuracy * accuracy * squares))
        };
        Ok(self.iterate(values, MOST_STEPS, is_enough)?.0)
    }

    /// The solution, and whether it `is_enough`. That is judged from the residual's squared length
    /// under the approximate inverse, and from `values' x` so far.
    fn iterate(
        &self,
        values: &[f64],
        most_steps: usize,
        mut is_enough: impl FnMut(f64, f64) -> bool,
    ) -> Result<(Vec<f64>, bool)> {
        let (mut solution, mut residual) = (vec![0.0; values.len()], values.to_vec());
        let mut direction = (self.precondition)(values);
        let (mut squares, mut gain) = (dot(values, &direction), 0.0);
        for _ in 0..most_steps {
            if is_enough(squares, gain) {
                break;
            }
            self.job.check()?;
            let image = shifted(&self.covariance.apply(&direction), self.penalty, &direction);
            let length = squares / dot(&direction, &image);
            if !length.is_normal() || length < 0.0 {
                break;
            }
            add_scaled(&mut solution, length, &direction);
            add_scaled(&mut residual, -length, &image);
            let next = (self.precondition)(&residual);
            let remaining = dot(&residual, &next);
            direction = shifted(&next, remaining / squares, &direction);
            (gain, squares) = (gain + length * squares, remaining);
        }
        Ok((solution, is_enough(squares, gain)))
    }
}

impl Curves<'_> {
    /// The solution of the `working` problem's ridge system to a relative `accuracy`, if a few
    /// products find it. `None` if a [`super::RidgeSystem`] would be quicker.
    pub fn solve_if_easy(
        self,
        (working, projection): (&Working, &Projection),
        penalty: f64,
        values: &[f64],
        accuracy: f64,
        job: &Job,
    ) -> Result<Option<Vec<f64>>> {
        // A factorisation over the subjects costs about this many products. One over the
        // coordinates, or of a sketch, costs only a dozen.
        let most_steps = self.dimension() / 16;
        let is_sketched = self.sketch_for(&working.weights, penalty).is_some();
        if most_steps < 12 || self.gram.is_none() || is_sketched {
            return Ok(None);
        }
        let covariance = &Covariance::under(self, working, projection);
        // The residual can hide no more gain than its squared length over the penalty.
        let is_enough = |squares: f64, gain: f64| squares <= accuracy * accuracy * gain * penalty;
        let (solution, is_solved) =
            ConjugateGradients { covariance, penalty, precondition: &<[f64]>::to_vec, job }
                .iterate(values, most_steps, is_enough)?;
        Ok(is_solved.then_some(solution))
    }
}
