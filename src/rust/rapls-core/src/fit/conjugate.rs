//! Conjugate gradients for `(C + penalty) x = values`.

use super::covariance::Covariance;
use crate::job::Job;
use crate::linalg::{add_scaled, dot, shifted};
use crate::Result;

pub struct Conjugate<'a> {
    pub covariance: &'a Covariance<'a>,
    pub penalty: f64,
    /// An approximate inverse of the matrix.
    pub precondition: &'a dyn Fn(&[f64]) -> Vec<f64>,
    pub most_steps: usize,
    pub job: &'a Job,
}

impl Conjugate<'_> {
    /// The solution, and whether it `is_enough`. That is judged from the gain that the residual
    /// promises under the approximate inverse, that gain at the start, and the gain so far.
    pub fn solve(
        &self,
        values: &[f64],
        is_enough: impl Fn(f64, f64, f64) -> bool,
    ) -> Result<(Vec<f64>, bool)> {
        let (mut solution, mut residual) = (vec![0.0; values.len()], values.to_vec());
        let mut direction = (self.precondition)(values);
        let first = dot(values, &direction);
        let (mut promised, mut gain) = (first, 0.0);
        for _ in 0..self.most_steps {
            if is_enough(promised, first, gain) {
                break;
            }
            self.job.check()?;
            let image = shifted(&self.covariance.apply(&direction), self.penalty, &direction);
            let length = promised / dot(&direction, &image);
            if !length.is_normal() || length < 0.0 {
                break;
            }
            add_scaled(&mut solution, length, &direction);
            add_scaled(&mut residual, -length, &image);
            let next = (self.precondition)(&residual);
            let remaining = dot(&residual, &next);
            direction = shifted(&next, remaining / promised, &direction);
            (gain, promised) = (gain + length * promised, remaining);
        }
        Ok((solution, is_enough(promised, first, gain)))
    }

    /// The solution to a relative `accuracy`, or the best within the steps.
    pub fn solve_to(&self, values: &[f64], accuracy: f64) -> Result<Vec<f64>> {
        Ok(self.solve(values, |promised, first, _| promised <= accuracy * accuracy * first)?.0)
    }
}
