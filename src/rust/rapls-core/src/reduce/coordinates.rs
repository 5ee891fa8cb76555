//! The reduced curves: a short row of coordinates for each subject.

use crate::linalg::{dot, multiply_into, LANES};
use faer::{Accum, Mat, MatRef};
use pulp::{Simd, WithSimd};

/// A matrix `T` whose rows have the inner products of the centred curves.
///
/// Rows are contiguous and padded with zeros to whole vector registers. Each knows where its
/// trailing zeros begin, which halves the work for a triangular factor.
pub struct Coordinates {
    /// A column for each subject, aligned to the cache's lines.
    values: Mat<f64>,
    lengths: Vec<usize>,
    /// The subjects in order of length, so that rows taken together are about equally long.
    by_length: Vec<usize>,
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

    /// Takes `values` with `padded(rank)` rows, and a column for each subject.
    pub fn new(values: Mat<f64>, rank: usize, gram: Option<Mat<f64>>) -> Self {
        let dimension = Self::padded(rank);
        let length = |row: &[f64]| {
            row.iter().rposition(|v| *v != 0.0).map_or(0, |last| Self::padded(last + 1))
        };
        let rows = || (0..values.ncols()).map(|subject| values.col_as_slice(subject));
        let lengths: Vec<usize> = rows().map(length).collect();
        let mut by_length: Vec<usize> = (0..lengths.len()).collect();
        // Rows of equal length come from four far-apart runs, each of which memory can stream.
        let quarter = lengths.len().div_ceil(4);
        by_length.sort_by_key(|&subject| (lengths[subject], subject % quarter));
        let squared_norms = rows().map(|row| dot(row, row)).collect();
        Self { values, lengths, by_length, squared_norms, dimension, rank, gram }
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

    /// The one of `candidates`, other than `subject`, whose curve is nearest to that subject's.
    pub fn nearest(&self, subject: usize, candidates: &[usize]) -> usize {
        let excess = |other: usize| {
            let (own, theirs) = (self.row(subject), self.row(other));
            self.squared_norms()[other] - 2.0 * dot(&own[..own.len().min(theirs.len())], theirs)
        };
        let others = candidates
            .iter()
            .filter(|other| **other != subject)
            .map(|&other| (excess(other), other));
        others.min_by(|a, b| a.0.total_cmp(&b.0)).map_or(subject, |(_, other)| other)
    }

    pub fn matrix(&self) -> MatRef<'_, f64> {
        self.values.transpose()
    }

    /// A subject's coordinates, less trailing zeros.
    #[inline(always)]
    pub fn row(&self, subject: usize) -> &[f64] {
        &self.padded_row(subject)[..self.lengths[subject]]
    }

    #[inline(always)]
    pub fn padded_row(&self, subject: usize) -> &[f64] {
        self.values.col_as_slice(subject)
    }

    /// `T slope`: each curve's integral against a slope, or against several that stand end to end.
    pub fn integrate(&self, slopes: &[f64]) -> Vec<f64> {
        let mut integrals = vec![0.0; self.subjects() * (slopes.len() / self.dimension)];
        for (slope, own) in slopes.chunks(self.dimension).zip(integrals.chunks_mut(self.subjects()))
        {
            self.pass(None, slope, &mut [], |subject, integral| {
                own[subject] = integral;
                0.0
            });
        }
        integrals
    }

    /// [`Self::integrate`] for each column of `slopes`.
    pub fn integrate_all(&self, slopes: MatRef<'_, f64>) -> Mat<f64> {
        const BLOCK: usize = 64;
        let mut integrals = Mat::zeros(slopes.ncols(), self.subjects());
        for (first, lengths) in (0..).step_by(BLOCK).zip(self.lengths.chunks(BLOCK)) {
            let length = lengths.iter().copied().max().unwrap_or(0);
            multiply_into(
                integrals.subcols_mut(first, lengths.len()),
                Accum::Replace,
                slopes.subrows(0, length).transpose(),
                self.values.submatrix(0, first, length, lengths.len()),
            );
        }
        integrals.transpose().to_owned()
    }

    /// `T' weights`: a weighted sum of the curves, or several for weights that stand end to end.
    pub fn combine(&self, weights: &[f64]) -> Vec<f64> {
        let sum = |own: &[f64]| self.sum_of_rows(own, &[], |subject, _| own[subject]);
        weights.chunks(self.subjects()).flat_map(sum).collect()
    }

    /// `T' diag(weights) (T slope - baseline)`, reading each row once.
    pub fn sweep(&self, slope: &[f64], baseline: &[f64], weights: &[f64]) -> Vec<f64> {
        self.sum_of_rows(weights, slope, |subject, integral| {
            weights[subject] * (integral - baseline[subject])
        })
    }

    fn sum_of_rows(
        &self,
        weights: &[f64],
        slope: &[f64],
        factor: impl FnMut(usize, f64) -> f64,
    ) -> Vec<f64> {
        // A sum that straddles the cache's lines is updated at half the speed.
        let mut sum = vec![0.0; self.dimension + LANES];
        let start = sum.as_ptr().align_offset(8 * LANES).min(LANES);
        self.pass(Some(weights), slope, &mut sum[start..start + self.dimension], factor);
        sum.drain(..start);
        sum.truncate(self.dimension);
        sum
    }

    /// For each row whose weight is not zero, adds `factor(subject, row . slope)` times the row to
    /// `sum`. An empty `slope` or `sum` skips that half of the work.
    fn pass(
        &self,
        weights: Option<&[f64]>,
        slope: &[f64],
        sum: &mut [f64],
        factor: impl FnMut(usize, f64) -> f64,
    ) {
        pulp::Arch::new().dispatch(Pass { curves: self, weights, slope, sum, factor });
    }
}

/// The solver's innermost loop. Taking four rows together shares the loads of `slope` and `sum`.
struct Pass<'a, Factor> {
    curves: &'a Coordinates,
    weights: Option<&'a [f64]>,
    slope: &'a [f64],
    sum: &'a mut [f64],
    factor: Factor,
}

impl<Factor: FnMut(usize, f64) -> f64> WithSimd for Pass<'_, Factor> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, simd: S) {
        let (mut subjects, mut count) = ([0; 4], 0);
        for &subject in &self.curves.by_length {
            if self.weights.is_none_or(|weights| weights[subject] != 0.0) {
                subjects[count] = subject;
                count += 1;
            }
            if count == 4 {
                self.take(simd, subjects);
                count = 0;
            }
        }
        for &subject in &subjects[..count] {
            self.take(simd, [subject]);
        }
    }
}

impl<Factor: FnMut(usize, f64) -> f64> Pass<'_, Factor> {
    // Plain loops, because closures would not inherit the vector instructions.
    #[inline(always)]
    fn take<S: Simd, const ROWS: usize>(&mut self, simd: S, subjects: [usize; ROWS]) {
        let length = self.curves.lengths[subjects[ROWS - 1]];
        let mut rows: [&[S::f64s]; ROWS] = [&[]; ROWS];
        for (row, subject) in rows.iter_mut().zip(subjects) {
            *row = S::as_simd_f64s(&self.curves.padded_row(subject)[..length]).0;
        }
        let mut partials = [simd.splat_f64s(0.0); ROWS];
        if !self.slope.is_empty() {
            for (index, slope) in S::as_simd_f64s(&self.slope[..length]).0.iter().enumerate() {
                for (partial, row) in partials.iter_mut().zip(rows) {
                    *partial = simd.mul_add_e_f64s(row[index], *slope, *partial);
                }
            }
        }
        for (partial, subject) in partials.iter_mut().zip(subjects) {
            *partial = simd.splat_f64s((self.factor)(subject, simd.reduce_sum_f64s(*partial)));
        }
        if !self.sum.is_empty() {
            for (index, sum) in
                S::as_mut_simd_f64s(&mut self.sum[..length]).0.iter_mut().enumerate()
            {
                let mut total = *sum;
                for (factor, row) in partials.iter().zip(rows) {
                    total = simd.mul_add_e_f64s(row[index], *factor, total);
                }
                *sum = total;
            }
        }
    }
}
