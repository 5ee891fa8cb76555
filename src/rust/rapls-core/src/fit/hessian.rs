//! The matrix `C + penalty` of a ridge fit.

use super::conjugate::Conjugate;
use super::covariance::Covariance;
use super::model::{Model, State};
use super::sketched::{Preconditioner, BREAKDOWN};
use crate::job::Job;
use crate::linalg::{add_scaled, scaled, Cholesky};
use crate::Result;

/// Far more than a sketch that serves needs.
pub const MOST_CONJUGATE_STEPS: usize = 100;

pub struct Hessian<'a> {
    pub(super) covariance: Covariance<'a>,
    pub(super) penalty: f64,
    pub(super) inverse: Inverse<'a>,
}

/// The cheapest way to solve it.
pub(super) enum Inverse<'a> {
    Coordinates(Cholesky),
    /// With the eigenvalue that the factor gives to the covariates' directions.
    Subjects(Cholesky, f64),
    Sketched(Preconditioner<'a>),
}

impl<'a> Hessian<'a> {
    /// One for each of the diagonal `layers` of a state.
    pub fn of_layers(model: &'a Model<'_>, layers: &'a [State], penalty: f64) -> Result<Vec<Self>> {
        layers.iter().map(|layer| Self::new(model, layer, penalty)).collect()
    }

    pub fn new(model: &'a Model<'_>, state: &'a State, penalty: f64) -> Result<Self> {
        model.job.check()?;
        let covariance = model.covariance(state);
        // A smaller penalty would be lost in rounding, and leave the matrix singular.
        let penalty = penalty.max(1e-14 * covariance.scale).max(f64::MIN_POSITIVE);
        let factor = |mut matrix: faer::Mat<f64>| {
            (0..matrix.nrows()).for_each(|i| matrix[(i, i)] += penalty);
            Cholesky::within(matrix, model.job)?.ok_or(BREAKDOWN)
        };
        let inverse = match (model.sketch_for(state, penalty), &model.curves.gram) {
            (Some(sketch), _) => {
                Inverse::Sketched(Preconditioner::new(model, sketch, state, penalty)?)
            }
            (None, Some(gram)) => {
                let filler = covariance.scale;
                Inverse::Subjects(factor(covariance.subject_triangle(gram, filler))?, filler)
            }
            (None, None) => Inverse::Coordinates(factor(covariance.lower_triangle(model.job)?)?),
        };
        Ok(Self { covariance, penalty, inverse })
    }

    pub fn is_sketched(&self) -> bool {
        matches!(self.inverse, Inverse::Sketched(_))
    }

    /// `(C + penalty)^-1 values`; through a sketch, to five digits.
    pub fn solve(&self, values: &[f64], job: &Job) -> Result<Vec<f64>> {
        if !self.is_sketched() {
            return Ok(self.approximate(values));
        }
        let Self { covariance, penalty, .. } = self;
        let precondition = &|values: &[f64]| self.approximate(values);
        let most_steps = MOST_CONJUGATE_STEPS;
        Conjugate { covariance, penalty: *penalty, precondition, most_steps, job }
            .solve_to(values, 1e-5)
    }

    /// The same without iterating, which is exact unless it is sketched.
    pub fn approximate(&self, values: &[f64]) -> Vec<f64> {
        let mut values = values.to_vec();
        let factor = match &self.inverse {
            Inverse::Sketched(preconditioner) => return preconditioner.apply(&values),
            Inverse::Coordinates(factor) => {
                factor.solve(&mut values);
                return values;
            }
            Inverse::Subjects(factor, _) => factor,
        };
        // Woodbury's identity moves the system to the subjects.
        let Covariance { curves, weights, projection, .. } = self.covariance;
        let rows = self.covariance.active_rows();
        let integrals = projection.residuals(&curves.integrate(&values));
        let mut dual: Vec<f64> =
            rows.iter().map(|&row| weights[row].sqrt() * integrals[row]).collect();
        factor.solve(&mut dual);
        let mut combination = vec![0.0; weights.len()];
        rows.iter()
            .zip(&dual)
            .for_each(|(&row, value)| combination[row] = weights[row].sqrt() * value);
        add_scaled(&mut values, -1.0, &curves.combine(&projection.remove_dual(combination)));
        scaled(self.penalty.recip(), &values)
    }

    /// The log determinant of `I + C / penalty`; NaN if it is sketched.
    pub fn log_determinant(&self) -> f64 {
        let (factor, filler) = match &self.inverse {
            Inverse::Coordinates(factor) => (factor, 0.0),
            Inverse::Subjects(factor, filler) => (factor, *filler),
            Inverse::Sketched(_) => return f64::NAN,
        };
        let whole: f64 = factor.pivots().map(|pivot| (pivot / self.penalty).ln()).sum();
        whole - self.covariance.projection.rank() as f64 * (filler / self.penalty).ln_1p()
    }
}
