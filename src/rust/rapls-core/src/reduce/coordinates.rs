//! The reduced curves: a short row of coordinates for each subject.

use super::single::{Narrow, Single};
use crate::linalg::{dot, max_abs, multiply, multiply_into, LANES};
use faer::{Accum, Mat, MatRef};
use pulp::{Simd, WithSimd};
use rayon::prelude::*;
use std::sync::Arc;

/// A matrix `T` whose rows have the inner products of the centred curves.
///
/// Rows are contiguous and padded with zeros to whole vector registers. Each knows where its
/// trailing zeros begin, which halves the work for a triangular factor.
#[derive(Clone)]
pub struct Coordinates {
    /// A column for each subject, aligned to the cache's lines.
    values: Arc<Mat<f64>>,
    /// What passes read instead, if they may be rough.
    single: Option<Arc<Single>>,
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
        // Rows of equal length come from four far-apart runs, each of which memory can stream.
        let quarter = lengths.len().div_ceil(4);
        by_length.sort_by_key(|&subject| (lengths[subject], subject % quarter));
        let squared_norms = rows().map(|row| dot(row, row)).collect();
        let (values, gram) = (Arc::new(values), gram.map(Arc::new));
        Self { values, single: None, lengths, by_length, squared_norms, dimension, rank, gram }
    }

    pub fn in_single_precision(&self) -> Self {
        Self { single: Some(Arc::new(Single::new(&self.values))), ..self.clone() }
    }

    pub fn is_single(&self) -> bool {
        self.single.is_some()
    }

    /// Whether they outgrow the cache, and a product with them is worth sharing between threads.
    pub fn is_large(&self) -> bool {
        self.subjects() * self.dimension > 1 << 21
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
        let subjects = self.subjects();
        let slopes: Vec<_> = slopes.chunks(self.dimension).map(|slope| (slope, None)).collect();
        self.passes(&slopes, |index, subject, integral| {
            integrals[index * subjects + subject] = integral;
            0.0
        });
        integrals
    }

    /// [`Self::integrate`] for each column of `slopes`.
    pub fn integrate_all(&self, slopes: MatRef<'_, f64>) -> Mat<f64> {
        let block = if self.is_large() { 512 } else { 64 };
        let of_block = |(index, lengths): (usize, &[usize])| {
            let length = lengths.iter().copied().max().unwrap_or(0);
            let rows = self.values.submatrix(0, index * block, length, lengths.len());
            multiply(slopes.subrows(0, length).transpose(), rows)
        };
        let blocks: Vec<Mat<f64>> = match self.is_large() {
            true => self.lengths.par_chunks(block).enumerate().map(of_block).collect(),
            false => self.lengths.chunks(block).enumerate().map(of_block).collect(),
        };
        let mut integrals = Mat::zeros(self.subjects(), slopes.ncols());
        for (first, own) in (0..).step_by(block).zip(blocks) {
            integrals.subrows_mut(first, own.ncols()).copy_from(own.transpose());
        }
        integrals
    }

    /// `T' weights`: a weighted sum of the curves, or several for weights that stand end to end.
    pub fn combine(&self, weights: &[f64]) -> Vec<f64> {
        self.combine_each(&weights.chunks(self.subjects()).collect::<Vec<_>>()).concat()
    }

    pub fn combine_each(&self, weights: &[impl AsRef<[f64]>]) -> Vec<Vec<f64>> {
        let tasks: Vec<_> = weights.iter().map(|own| (&[][..], Some(own.as_ref()))).collect();
        self.passes(&tasks, |index, subject, _| weights[index].as_ref()[subject])
    }

    /// [`Self::combine`] for each column of `weights`.
    pub fn combine_all(&self, weights: MatRef<'_, f64>) -> Mat<f64> {
        const PIECES: usize = 8;
        if !self.is_large() {
            return multiply(self.values.as_ref().as_ref(), weights);
        }
        let piece = self.subjects().div_ceil(PIECES);
        let of_piece = |(index, lengths): (usize, &[usize])| {
            let length = lengths.iter().copied().max().unwrap_or(0);
            let mut sum = Mat::zeros(self.dimension, weights.ncols());
            multiply_into(
                sum.subrows_mut(0, length),
                Accum::Replace,
                self.values.submatrix(0, index * piece, length, lengths.len()),
                weights.subrows(index * piece, lengths.len()),
            );
            sum
        };
        let sums: Vec<_> = self.lengths.par_chunks(piece).enumerate().map(of_piece).collect();
        sums.into_iter().fold(Mat::zeros(self.dimension, weights.ncols()), |all, sum| all + sum)
    }

    /// `T' diag(weights) (T slope - baseline)`, reading each row once.
    pub fn sweep(&self, slope: &[f64], baseline: &[f64], weights: &[f64]) -> Vec<f64> {
        let factor = |_, subject: usize, integral| weights[subject] * (integral - baseline[subject]);
        self.passes(&[(slope, Some(weights))], factor).swap_remove(0)
    }

    /// For each task, which is a slope and any weights, the sum of the rows of nonzero weight times
    /// `factor(task, subject, row . slope)`. An empty slope, or no weights, skips that half of the
    /// work. Tasks take turns on a few rows at a time, so that large curves are read only once.
    fn passes(
        &self,
        tasks: &[Task<'_>],
        mut factor: impl FnMut(usize, usize, f64) -> f64,
    ) -> Vec<Vec<f64>> {
        const CACHED_VALUES: usize = 1 << 16;
        let cached = (CACHED_VALUES / self.dimension).next_multiple_of(4).clamp(16, 256);
        if let Some(single) = &self.single {
            return self.single_passes(single, cached, tasks, factor);
        }
        // A sum that straddles the cache's lines is updated at half the speed.
        let room = |task: &Task<'_>| task.1.map_or(0, |_| self.dimension + LANES);
        let mut sums: Vec<Vec<f64>> = tasks.iter().map(|task| vec![0.0; room(task)]).collect();
        let aligned = |sum: &[f64]| match sum.as_ptr().align_offset(8 * LANES).min(LANES) {
            _ if sum.is_empty() => 0..0,
            start => start..start + self.dimension,
        };
        for order in self.by_length.chunks(if self.is_large() { cached } else { usize::MAX }) {
            for (index, (&(slope, weights), sum)) in tasks.iter().zip(&mut sums).enumerate() {
                let (span, factor) = (aligned(sum), |row, value| factor(index, row, value));
                let sum = &mut sum[span];
                pulp::Arch::new().dispatch(Pass { curves: self, order, weights, slope, sum, factor });
            }
        }
        for sum in &mut sums {
            let span = aligned(sum);
            sum.truncate(span.end);
            sum.drain(..span.start);
        }
        sums
    }

    fn single_passes(
        &self,
        single: &Single,
        cached: usize,
        tasks: &[Task<'_>],
        mut factor: impl FnMut(usize, usize, f64) -> f64,
    ) -> Vec<Vec<f64>> {
        let begin = |&(slope, weights): &Task<'_>| {
            let length = weights.map_or(0, |_| self.dimension);
            let size = max_abs(weights.unwrap_or(&[])) * if slope.is_empty() { 1.0 } else { max_abs(slope) };
            (Narrow::new(slope), Narrow::zeros(length, size), vec![0.0; length])
        };
        let (mut states, mut rows) = (tasks.iter().map(begin).collect::<Vec<_>>(), Vec::new());
        for order in self.by_length.chunks(cached) {
            let length = self.lengths[order[order.len() - 1]];
            for (index, ((_, weights), (slope, part, sum))) in tasks.iter().zip(&mut states).enumerate() {
                rows.clear();
                rows.extend(order.iter().filter(|&&row| weights.is_none_or(|own| own[row] != 0.0)));
                single.pass((&rows, length), slope, part, |row, value| factor(index, row, value));
                part.drain_into(sum);
            }
        }
        states.into_iter().map(|(_, _, sum)| sum).collect()
    }
}

type Task<'a> = (&'a [f64], Option<&'a [f64]>);

/// The solver's innermost loop. Taking four rows together shares the loads of `slope` and `sum`.
struct Pass<'a, Factor> {
    curves: &'a Coordinates,
    order: &'a [usize],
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
        for &subject in self.order {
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
