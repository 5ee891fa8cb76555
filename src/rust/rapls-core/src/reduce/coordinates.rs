//! The reduced curves: a short row of coordinates for each subject.

use crate::linalg::{add_scaled_inline, dot, multiply, sum_pairs, vectorised, LANES};
use faer::{Mat, MatRef};

/// A matrix `T` whose rows have the inner products of the centred curves.
///
/// Rows are contiguous and padded with zeros to whole vector registers. Each knows where its
/// trailing zeros begin, which halves the work for a triangular factor.
pub struct Coordinates {
    values: Vec<f64>,
    lengths: Vec<usize>,
    squared_norms: Vec<f64>,
    dimension: usize,
    rank: usize,
    /// `T T'`, kept where solving over subjects is cheaper than over coordinates.
    pub gram: Option<Mat<f64>>,
}

impl Coordinates {
    /// The padded length of a row of `rank` coordinates.
    pub fn padded(rank: usize) -> usize {
        rank.max(1).next_multiple_of(LANES)
    }

    /// Takes row-major `values`, with rows of length `padded(rank)`.
    pub fn new(values: Vec<f64>, rank: usize, gram: Option<Mat<f64>>) -> Self {
        let dimension = Self::padded(rank);
        let length = |row: &[f64]| {
            row.iter().rposition(|v| *v != 0.0).map_or(0, |last| Self::padded(last + 1))
        };
        let lengths = values.chunks(dimension).map(length).collect();
        let squared_norms = values.chunks(dimension).map(|row| dot(row, row)).collect();
        Self { values, lengths, squared_norms, dimension, rank, gram }
    }

    pub fn subjects(&self) -> usize {
        self.lengths.len()
    }

    /// The length of a slope in these coordinates, padding included.
    pub fn dimension(&self) -> usize {
        self.dimension
    }

    pub fn rank(&self) -> usize {
        self.rank
    }

    pub fn squared_norms(&self) -> &[f64] {
        &self.squared_norms
    }

    pub fn matrix(&self) -> MatRef<'_, f64> {
        MatRef::from_row_major_slice(&self.values, self.subjects(), self.dimension)
    }

    /// A subject's coordinates, less trailing zeros.
    #[inline(always)]
    pub fn row(&self, subject: usize) -> &[f64] {
        &self.values[subject * self.dimension..][..self.lengths[subject]]
    }

    /// `T slope`: each curve's integral against a slope.
    pub fn integrate(&self, slope: &[f64]) -> Vec<f64> {
        let mut integrals = vec![0.0; self.subjects()];
        vectorised(
            #[inline(always)]
            || {
                for (subject, integral) in integrals.iter_mut().enumerate() {
                    *integral = sum_pairs(self.row(subject), slope, |t, b| t * b);
                }
            },
        );
        integrals
    }

    /// [`Self::integrate`] for each column of `slopes`.
    pub fn integrate_all(&self, slopes: MatRef<'_, f64>) -> Mat<f64> {
        multiply(self.matrix(), slopes)
    }

    /// `T' weights`: a weighted sum of the curves.
    pub fn combine(&self, weights: &[f64]) -> Vec<f64> {
        let mut sum = vec![0.0; self.dimension];
        vectorised(
            #[inline(always)]
            || {
                for (subject, &weight) in weights.iter().enumerate() {
                    if weight != 0.0 {
                        add_scaled_inline(&mut sum, weight, self.row(subject));
                    }
                }
            },
        );
        sum
    }

    /// `T' diag(weights) (T slope - baseline)`, reading each row once.
    pub fn sweep(&self, slope: &[f64], baseline: &[f64], weights: &[f64]) -> Vec<f64> {
        let mut sum = vec![0.0; self.dimension];
        vectorised(
            #[inline(always)]
            || {
                for (subject, (&weight, base)) in weights.iter().zip(baseline).enumerate() {
                    if weight != 0.0 {
                        let row = self.row(subject);
                        add_scaled_inline(
                            &mut sum,
                            weight * (sum_pairs(row, slope, |t, b| t * b) - base),
                            row,
                        );
                    }
                }
            },
        );
        sum
    }
}
