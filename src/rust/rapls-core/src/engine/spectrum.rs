//! What depends on all directions of a [`Covariance`]: traces, and leading eigenvectors. Curves of
//! high rank may get them from random vectors (Hutchinson, 1989; Halko et al., 2011).

use super::covariance::Covariance;
use crate::job::Job;
use crate::linalg::PivotedCholesky;
use crate::linalg::{eigen, from_columns, into_columns, mirror_lower, multiply, times};
use crate::memory::reserve;
use crate::random::{sign, stream};
use crate::Result;
use faer::Mat;

impl Covariance<'_> {
    /// Vectors `v` whose outer products add up to `C`, so that the trace of `A C` is the sum of
    /// `v' A v`. Random ones do so in expectation. Their signs are dealt over the rows in `order`.
    pub fn square_root(&self, order: &[usize], job: &Job) -> Result<Vec<Vec<f64>>> {
        const PROBES: usize = 32;
        if !self.curves.is_probed {
            return Ok(into_columns(&PivotedCholesky::new(self.lower_triangle(job)?)?.root()));
        }
        let (mut generator, weights) = (stream(0, 1), self.weights);
        let probe = |first: usize| {
            let mut signs = vec![0.0; weights.len()];
            for &row in order.iter().skip(first).step_by(PROBES).filter(|&&row| weights[row] > 0.0)
            {
                signs[row] = sign(&mut generator) / weights[row].sqrt();
            }
            times(weights, &self.projection.residuals(&signs))
        };
        Ok(self.curves.combine_each(&(0..PROBES).map(probe).collect::<Vec<_>>()))
    }

    /// Up to `count` of the largest eigenvalues that are not rounding error, and their vectors.
    pub fn leading_eigenpairs(&self, count: usize, job: &Job) -> Result<(Vec<f64>, Mat<f64>)> {
        const OVERSAMPLING: usize = 8;
        const ITERATIONS: usize = 3;
        let dimension = self.curves.dimension();
        let width = (count + OVERSAMPLING).min(dimension);
        let width = if self.curves.is_probed { width } else { dimension };
        reserve(3.0 * width as f64 * (self.curves.subjects() + dimension) as f64)?;
        // Unless the vectors are few beside the coordinates, the matrix costs less than their
        // products.
        let is_formed = !self.is_coupled() && dimension <= 8 * width;
        let mut matrix = is_formed.then(|| self.lower_triangle(job)).transpose()?;
        matrix.iter_mut().for_each(mirror_lower);
        let apply = |basis: &Mat<f64>| {
            job.check().map(|()| match &matrix {
                Some(matrix) => multiply(matrix.as_ref(), basis.as_ref()),
                None => from_columns(dimension, &self.apply_each(&into_columns(basis))),
            })
        };
        let mut basis = Mat::<f64>::identity(dimension, width);
        if width < dimension {
            let mut generator = stream(0, 3);
            basis = Mat::from_fn(dimension, width, |_, _| sign(&mut generator));
            for _ in 0..ITERATIONS {
                basis = apply(&basis)?.qr().compute_thin_Q();
            }
        }
        let (values, vectors) = eigen(&multiply(basis.transpose(), apply(&basis)?.as_ref()))?;
        let is_real = |&j: &usize| values[j] > 1e-14 * self.scale;
        let kept: Vec<usize> = (0..width).rev().filter(is_real).take(count).collect();
        let vectors = Mat::from_fn(width, kept.len(), |i, j| vectors[(i, kept[j])]);
        Ok((kept.iter().map(|&j| values[j]).collect(), multiply(basis.as_ref(), vectors.as_ref())))
    }
}
