//! Least squares over the span of `g, C g, ..., C^(p-1) g`, for every `p` in one pass.
//!
//! The paper's moment matrix `H` loses all accuracy after a few components. The Lanczos process
//! gives an orthonormal basis `V` of the same span, in which `V' C V` is tridiagonal.

use super::covariance::Covariance;
use crate::job::Job;
use crate::linalg::{add_scaled, dot, norm, orthogonalise, scaled};
use crate::Result;

/// Below this share of the operator's scale, a length is rounding error.
const NEGLIGIBLE: f64 = 1e-15;

pub struct Krylov {
    pub basis: Vec<Vec<f64>>,
    pub diagonal: Vec<f64>,
    /// Entry `j` couples directions `j` and `j + 1`.
    pub off_diagonal: Vec<f64>,
    start_norm: f64,
    dimension: usize,
    floor: f64,
}

/// A direction that is orthogonal to the earlier ones under `C + penalty`.
pub struct Component {
    /// The direction's coefficients on the basis.
    pub coefficients: Vec<f64>,
    /// Its multiple in the solution.
    pub step: f64,
    /// How much it lowers the least-squares objective.
    pub gain: f64,
}

impl Krylov {
    /// Builds up to `count` directions from `start`; fewer if the span stops growing.
    pub fn new(
        covariance: &Covariance<'_>,
        start: &[f64],
        count: usize,
        job: &Job,
    ) -> Result<Self> {
        let mut krylov = Self {
            basis: Vec::new(),
            diagonal: Vec::new(),
            off_diagonal: Vec::new(),
            start_norm: norm(start),
            dimension: start.len(),
            floor: NEGLIGIBLE * covariance.scale,
        };
        let (mut next, mut length) = (start.to_vec(), krylov.start_norm);
        while krylov.basis.len() < count && length > 0.0 {
            job.check()?;
            let direction = scaled(length.recip(), &next);
            next = covariance.apply(&direction);
            let variance = dot(&direction, &next);
            if variance <= krylov.floor {
                break;
            }
            // The three-term recurrence, then a full pass against the rounding it leaves.
            add_scaled(&mut next, -variance, &direction);
            if let Some(previous) = krylov.basis.last() {
                add_scaled(&mut next, -length, previous);
            }
            krylov.basis.push(direction);
            orthogonalise(&mut next, &krylov.basis);
            length = norm(&next);
            krylov.diagonal.push(variance);
            krylov.off_diagonal.push(length);
            if length <= krylov.floor {
                break;
            }
        }
        Ok(krylov)
    }

    /// The components in order. The solution with `p` directions is the sum of the first `p`.
    pub fn components(&self, penalty: f64) -> Vec<Component> {
        // Once the normal equations hold this closely, later directions are rounding noise.
        const SOLVED: f64 = 1e-13;
        let mut components: Vec<Component> = Vec::new();
        let (mut coefficients, mut residual, mut reduction) = (Vec::new(), self.start_norm, 0.0);
        for (diagonal, coupling) in self.diagonal.iter().zip(&self.off_diagonal) {
            let pivot = diagonal + penalty - reduction;
            if pivot <= self.floor {
                break;
            }
            if residual.abs() <= SOLVED * self.start_norm {
                residual = 0.0;
            }
            coefficients.push(1.0);
            let step = residual / pivot;
            components.push(Component {
                coefficients: coefficients.clone(),
                step,
                gain: step * residual,
            });
            let ratio = coupling / pivot;
            coefficients = scaled(-ratio, &coefficients);
            (residual, reduction) = (-ratio * residual, ratio * coupling);
        }
        components
    }

    /// The coefficients on the basis of the solutions with 0, 1, 2, ... directions.
    pub fn solutions(&self, penalty: f64) -> Vec<Vec<f64>> {
        let mut solutions = vec![vec![0.0; self.basis.len()]];
        for component in self.components(penalty) {
            let mut solution = solutions[solutions.len() - 1].clone();
            add_scaled(&mut solution, component.step, &component.coefficients);
            solutions.push(solution);
        }
        solutions
    }

    /// The slope with these coefficients on the basis.
    pub fn slope(&self, coefficients: &[f64]) -> Vec<f64> {
        let mut slope = vec![0.0; self.dimension];
        for (direction, coefficient) in self.basis.iter().zip(coefficients) {
            add_scaled(&mut slope, *coefficient, direction);
        }
        slope
    }

    /// The slope that uses every direction.
    pub fn final_slope(&self, penalty: f64) -> Vec<f64> {
        let mut coefficients = vec![0.0; self.basis.len()];
        for component in self.components(penalty) {
            add_scaled(&mut coefficients, component.step, &component.coefficients);
        }
        self.slope(&coefficients)
    }
}
