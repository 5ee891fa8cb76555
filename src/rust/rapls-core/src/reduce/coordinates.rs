//! The reduced curves: a short row of coordinates for each subject.

use super::convoy;
use super::passes::{Passes, Rows, Task};
use crate::linalg::{columns, dot, from_columns, multiply, LANES};
use faer::{Mat, MatRef};
use pulp::{Simd, WithSimd};
use std::sync::Arc;

/// A matrix `T` whose rows have the inner products of the centred curves.
///
/// Rows are contiguous and padded with zeros to whole vector registers. Each knows where its
/// trailing zeros begin, which halves the work for a triangular factor.
#[derive(Clone)]
pub struct Coordinates {
    /// A column for each subject, aligned to the cache's lines.
    values: Arc<Mat<f64>>,
    /// What makes the passes over large curves, and those in single precision.
    passes: Option<Arc<dyn Passes>>,
    is_single: bool,
    lengths: Vec<usize>,
    /// The subjects in order of length, so that rows taken together are about equally long.
    by_length: Vec<usize>,
    squared_norms: Vec<f64>,
    dimension: usize,
    rank: usize,
    /// `T T'`, kept where solving over subjects is cheaper than over coordinates.
    pub gram: Option<Arc<Mat<f64>>>,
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
        by_length.sort_by_key(|&subject| lengths[subject]);
        let squared_norms = rows().map(|row| dot(row, row)).collect();
        let (values, gram) = (Arc::new(values), gram.map(Arc::new));
        let mut curves = Self {
            values,
            passes: None,
            is_single: false,
            lengths,
            by_length,
            squared_norms,
            dimension,
            rank,
            gram,
        };
        if curves.is_large() {
            curves.passes = Some(Arc::new(Rows::new(curves.values.clone(), &curves.lengths)));
        }
        curves
    }

    pub fn in_single_precision(&self) -> Self {
        let rows = Rows::rounded(&self.values, &self.lengths);
        Self { passes: Some(Arc::new(rows)), is_single: true, ..self.clone() }
    }

    /// The results of the `tasks`; `None` for small curves.
    fn run<'a>(&self, tasks: impl Iterator<Item = Task<'a>>) -> Option<Vec<Vec<f64>>> {
        self.passes.as_ref().map(|passes| convoy::pass(passes, tasks.collect()))
    }

    pub fn is_single(&self) -> bool {
        self.is_single
    }

    /// Whether they outgrow the cache, and a product with them is worth sharing between threads.
    pub fn is_large(&self) -> bool {
        self.subjects() * self.dimension > 1 << 20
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
        let slopes = slopes.chunks(self.dimension);
        let small = |slope: &[f64]| {
            let mut integrals = vec![0.0; self.subjects()];
            self.pass(None, slope, &mut [], |subject, integral| {
                integrals[subject] = integral;
                0.0
            });
            integrals
        };
        let tasks = slopes.clone().map(|slope| Task::new(slope, &[]));
        let integrals = self.run(tasks).unwrap_or_else(|| slopes.map(small).collect());
        <[Vec<f64>; 1]>::try_from(integrals).map_or_else(|all| all.concat(), |[one]| one)
    }

    /// [`Self::integrate`] for each column of `slopes`.
    pub fn integrate_all(&self, slopes: &Mat<f64>) -> Mat<f64> {
        const BLOCK: usize = 64;
        if let Some(integrals) = self.run(columns(slopes).map(|own| Task::new(own, &[]))) {
            return from_columns(self.subjects(), &integrals);
        }
        let mut integrals = Mat::zeros(self.subjects(), slopes.ncols());
        for (first, lengths) in (0..).step_by(BLOCK).zip(self.lengths.chunks(BLOCK)) {
            let length = lengths.iter().copied().max().unwrap_or(0);
            let rows = self.values.submatrix(0, first, length, lengths.len());
            let own = multiply(slopes.subrows(0, length).transpose(), rows);
            integrals.subrows_mut(first, lengths.len()).copy_from(own.transpose());
        }
        integrals
    }

    /// `T' weights`: a weighted sum of the curves, or several for weights that stand end to end.
    pub fn combine(&self, weights: &[f64]) -> Vec<f64> {
        self.combine_each(&weights.chunks(self.subjects()).collect::<Vec<_>>()).concat()
    }

    /// [`Self::combine`] for each of `weights`.
    pub fn combine_each(&self, weights: &[impl AsRef<[f64]>]) -> Vec<Vec<f64>> {
        let weights = weights.iter().map(AsRef::as_ref);
        let small = |own: &[f64]| self.sum_rows(own, &[], |subject, _| own[subject]);
        self.run(weights.clone().map(|own| Task::new(&[], own)))
            .unwrap_or_else(|| weights.map(small).collect())
    }

    /// [`Self::combine`] for each column of `weights`.
    pub fn combine_all(&self, weights: &Mat<f64>) -> Mat<f64> {
        match self.run(columns(weights).map(|own| Task::new(&[], own))) {
            Some(sums) => from_columns(self.dimension, &sums),
            None => multiply(self.matrix().transpose(), weights.as_ref()),
        }
    }

    /// `T' diag(weights) T slope`, reading each row once.
    pub fn sweep(&self, slope: &[f64], weights: &[f64]) -> Vec<f64> {
        match &self.passes {
            Some(passes) => convoy::pass(passes, vec![Task::new(slope, weights)]).concat(),
            None => self.sum_rows(weights, slope, |subject, integral| weights[subject] * integral),
        }
    }

    fn sum_rows(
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

    /// For each row whose weight is not zero, adds `factor(subject, row . slope)` times
    /// the row to `sum`. An empty `slope` or `sum` skips that half of the work.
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

/// A pass over small curves. Taking several rows together shares the loads of `slope` and `sum`.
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
        let (mut subjects, mut count) = ([0; 8], 0);
        for &subject in &self.curves.by_length {
            if self.weights.is_none_or(|weights| weights[subject] != 0.0) {
                subjects[count] = subject;
                count += 1;
            }
            if count == subjects.len() {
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
