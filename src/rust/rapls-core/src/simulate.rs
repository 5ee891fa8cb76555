//! The simulation design of the paper's Section 5, and its variants.

use crate::family::Family;
use crate::linalg::multiply_into;
use crate::random::{normal, Stream};
use faer::{Accum, Mat, MatMut};
use std::f64::consts::{PI, SQRT_2};
use std::sync::LazyLock;

pub const POINTS: usize = 900;
pub const INTERCEPT: f64 = 0.5;
/// The coefficient of the scalar covariate.
pub const ALPHA: f64 = 1.0;
const EIGENFUNCTIONS: usize = 50;

/// The scale of the noise, and how the covariate depends on the curves.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Variant {
    /// As the paper's text has it.
    Stated,
    /// With the scales that give the paper's gaussian tables.
    Inferred,
    /// With a covariate that is correlated with the curves.
    Confounded,
}

pub struct Design {
    pub subjects: usize,
    pub family: Family,
    variant: Variant,
    /// The slope's coefficient on each eigenfunction.
    coefficients: Vec<f64>,
}

/// One data set's outcome and covariate.
pub struct Sample {
    pub y: Vec<f64>,
    pub z: Vec<f64>,
}

pub fn grid() -> Vec<f64> {
    (0..POINTS).map(|point| point as f64 / (POINTS - 1) as f64).collect()
}

/// Eigenfunctions by grid points. A study would spend most of its time on these cosines.
static BASIS: LazyLock<Mat<f64>> = LazyLock::new(|| {
    let grid = grid();
    Mat::from_fn(EIGENFUNCTIONS, POINTS, |k, j| SQRT_2 * ((k + 1) as f64 * PI * grid[j]).cos())
});

impl Design {
    /// In scenario 1 the slope lies along the first 25 eigenfunctions; in 2, along the last 25.
    pub fn new(subjects: usize, family: Family, scenario: usize, variant: Variant) -> Self {
        let size = if family.is_linear() { 1.0 } else { 2.0 / 3.0 };
        let coefficient = |k: usize| {
            if (k > 25) == (scenario == 2) {
                size * (-1f64).powi(k as i32)
            } else {
                0.0
            }
        };
        Self {
            subjects,
            family,
            variant,
            coefficients: (1..=EIGENFUNCTIONS).map(coefficient).collect(),
        }
    }

    /// The true slope on the grid.
    pub fn slope(&self) -> Vec<f64> {
        (0..POINTS).map(|j| crate::linalg::dot(BASIS.col_as_slice(j), &self.coefficients)).collect()
    }

    /// Draws a data set, writing its curves (subjects by points, column-major) to `curves`.
    pub fn draw(&self, generator: &mut Stream, curves: &mut [f64]) -> Sample {
        let mut scores = Mat::zeros(self.subjects, EIGENFUNCTIONS);
        let mut sample = Sample { y: Vec::new(), z: Vec::new() };
        let noise = if self.variant == Variant::Inferred { 0.4 } else { 0.8f64.sqrt() };
        for subject in 0..self.subjects {
            let xi: Vec<f64> = (0..EIGENFUNCTIONS).map(|_| normal(generator)).collect();
            let z = match self.variant {
                Variant::Stated => xi[4] / 5f64.sqrt() * normal(generator),
                Variant::Inferred => xi[4] / 5f64.powf(0.25) * normal(generator),
                Variant::Confounded => 0.6 * xi[1] + 0.6 * xi[4] + 0.5 * normal(generator),
            };
            let mut eta = INTERCEPT + ALPHA * z;
            for (k, (xi, coefficient)) in xi.iter().zip(&self.coefficients).enumerate() {
                scores[(subject, k)] = xi / ((k + 1) as f64).sqrt().sqrt();
                eta += scores[(subject, k)] * coefficient;
            }
            sample.y.push(self.family.draw(eta, noise, generator));
            sample.z.push(z);
        }
        let curves = MatMut::from_column_major_slice_mut(curves, self.subjects, POINTS);
        multiply_into(curves, Accum::Replace, scores.as_ref(), BASIS.as_ref());
        sample
    }
}
