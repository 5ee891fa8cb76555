//! The reduced curves: a short row of coordinates for each subject.

use super::convoy::Convoy;
use super::single::{Single, Task};
use crate::linalg::{dot, multiply, multiply_into, LANES};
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
    convoy: Option<Arc<Convoy>>,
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
        Self {
            values,
            single: None,
            convoy: None,
            lengths,
            by_length,
            squared_norms,
            dimension,
            rank,
            gram,
        }
    }

    pub fn in_single_precision(&self) -> Self {
        let single = Single::new(&self.values, &self.by_length, &self.lengths);
        Self { single: Some(Arc::new(single)), ..self.clone() }
    }

    /// A new convoy, and these curves for its members; `None` in double precision.
    pub fn for_convoy(&self) -> Option<(Arc<Convoy>, Self)> {
        let convoy = Arc::new(Convoy::new(self.single.clone()?));
        Some((convoy.clone(), Self { convoy: Some(convoy), ..self.clone() }))
    }

    /// The results of the `tasks`; `None` in double precision.
    fn in_single(&self, tasks: impl Iterator<Item = Task>) -> Option<Vec<Vec<f64>>> {
        let single = self.single.as_ref()?;
        let mut tasks: Vec<Task> = tasks.collect();
        match &self.convoy {
            Some(convoy) => tasks = convoy.run(tasks),
            None => single.run(&mut tasks),
        }
        Some(tasks.into_iter().map(|task| task.result).collect())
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
        let (slopes, subjects) = (slopes.chunks(self.dimension), self.subjects());
        let in_double = |slope: &[f64]| {
            let mut integrals = vec![0.0; subjects];
            self.pass(&self.by_length, None, slope, &mut [], |subject, integral| {
                integrals[subject] = integral;
                0.0
            });
            integrals
        };
        self.in_single(slopes.clone().map(|slope| Task::new(slope, &[], &[], subjects)))
            .unwrap_or_else(|| slopes.map(in_double).collect())
            .concat()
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

    /// [`Self::combine`] for each of `weights`. They take turns on a few rows at a time, so that
    /// large curves are read only once.
    pub fn combine_each(&self, weights: &[impl AsRef<[f64]>]) -> Vec<Vec<f64>> {
        const CACHED_ROWS: usize = 16;
        let tasks = weights.iter().map(|own| Task::new(&[], own.as_ref(), &[], self.dimension));
        self.in_single(tasks).unwrap_or_else(|| {
            let mut sums = Mat::zeros(self.dimension, weights.len());
            let run = if self.is_large() && weights.len() > 1 { CACHED_ROWS } else { usize::MAX };
            for order in self.by_length.chunks(run) {
                for (j, own) in weights.iter().map(AsRef::as_ref).enumerate() {
                    self.pass(order, Some(own), &[], sums.col_as_slice_mut(j), |row, _| own[row]);
                }
            }
            (0..weights.len()).map(|j| sums.col_as_slice(j).to_vec()).collect()
        })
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
        let task = std::iter::once_with(|| Task::new(slope, weights, baseline, self.dimension));
        if let Some(mut results) = self.in_single(task) {
            return results.swap_remove(0);
        }
        // A sum that straddles the cache's lines is updated at half the speed.
        let mut sum = vec![0.0; self.dimension + LANES];
        let start = sum.as_ptr().align_offset(8 * LANES).min(LANES);
        let aligned = &mut sum[start..start + self.dimension];
        self.pass(&self.by_length, Some(weights), slope, aligned, |subject, integral| {
            weights[subject] * (integral - baseline[subject])
        });
        sum.drain(..start);
        sum.truncate(self.dimension);
        sum
    }

    /// For each row in `order` whose weight is not zero, adds `factor(subject, row . slope)` times
    /// the row to `sum`. An empty `slope` or `sum` skips that half of the work.
    fn pass(
        &self,
        order: &[usize],
        weights: Option<&[f64]>,
        slope: &[f64],
        sum: &mut [f64],
        factor: impl FnMut(usize, f64) -> f64,
    ) {
        pulp::Arch::new().dispatch(Pass { curves: self, order, weights, slope, sum, factor });
    }
}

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
