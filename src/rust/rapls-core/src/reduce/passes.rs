//! Passes over large curves. One waits for memory, so single precision halves its time, and passes
//! that are made together take little more than one.

use super::tiles::{Piece, Work};
use crate::linalg::{add_scaled, max_abs, vectorised, Precision};
use faer::Mat;
use rayon::prelude::*;
use std::borrow::Cow;
use std::sync::Arc;

/// One pass: `T slope` without weights, `T' weights` without a slope, and otherwise
/// `T' diag(weights) T slope`.
pub struct Task<'a> {
    slope: Cow<'a, [f64]>,
    weights: Cow<'a, [f64]>,
    /// The sizes that the slope and the weights are divided by, to stay in range.
    units: (f64, f64),
}

impl<'a> Task<'a> {
    pub fn new(slope: &'a [f64], weights: &'a [f64]) -> Self {
        let unit = |values| Some(max_abs(values)).filter(|size| size.is_normal()).unwrap_or(1.0);
        let units = (unit(slope), unit(weights));
        Self { slope: slope.into(), weights: weights.into(), units }
    }

    pub fn into_owned(self) -> Task<'static> {
        let [slope, weights] = [self.slope, self.weights].map(|values| values.into_owned().into());
        Task { slope, weights, units: self.units }
    }
}

pub trait Passes: Send + Sync {
    /// The result of each task, whose bits do not depend on the others.
    fn run(&self, tasks: &[Task<'_>]) -> Vec<Vec<f64>>;
}

pub struct Rows<T> {
    /// A column for each subject, padded to whole registers.
    values: Arc<Mat<T>>,
    /// Where each one's trailing zeros begin.
    lengths: Vec<usize>,
    /// The length of a slope.
    dimension: usize,
}

fn narrow<T: Precision>(values: &[f64], factor: f64, target: &mut [T]) {
    vectorised(
        #[inline(always)]
        || target.iter_mut().zip(values).for_each(|(t, value)| *t = T::from_double(factor * value)),
    );
}

impl Rows<f64> {
    pub fn new(values: Arc<Mat<f64>>, lengths: &[usize]) -> Self {
        Self { dimension: values.nrows(), values, lengths: lengths.to_vec() }
    }
}

impl Rows<f32> {
    pub fn rounded(doubles: &Mat<f64>, lengths: &[usize]) -> Self {
        let (dimension, subjects) = doubles.shape();
        let mut values = Mat::zeros(dimension.next_multiple_of(f32::LANES), subjects);
        for (subject, length) in lengths.iter().enumerate() {
            narrow(
                &doubles.col_as_slice(subject)[..*length],
                1.0,
                values.col_as_slice_mut(subject),
            );
        }
        Self { values: Arc::new(values), lengths: lengths.to_vec(), dimension }
    }
}

impl<T: Precision> Rows<T> {
    /// The results of the `tasks` on the subjects from `first` on, who have these `lengths`.
    fn run_piece(
        &self,
        tasks: &[&Task<'_>],
        slopes: &Mat<T>,
        first: usize,
        lengths: &[usize],
    ) -> Vec<Vec<f64>> {
        let rows = first..first + lengths.len();
        let begin = |index: usize| Work {
            slope: if index < slopes.ncols() { slopes.col_as_slice(index) } else { &[] },
            weights: tasks[index].weights.get(rows.clone()).unwrap_or_default(),
            scale: tasks[index].units.1.recip(),
            values: vec![T::default(); lengths.len() + 3],
            sum: Mat::zeros(self.values.nrows(), usize::from(!tasks[index].weights.is_empty())),
        };
        let mut works: Vec<Work<'_, T>> = (0..tasks.len()).map(begin).collect();
        Piece { curves: &self.values, first, lengths, works: &mut works }.run();
        let finish = |(work, task): (&Work<'_, T>, &&Task<'_>)| {
            let values = match task.weights.is_empty() {
                true => &work.values[..lengths.len()],
                false => &work.sum.col_as_slice(0)[..self.dimension],
            };
            values.iter().map(|value| task.units.0 * task.units.1 * value.to_double()).collect()
        };
        works.iter().zip(tasks).map(finish).collect()
    }
}

impl<T: Precision> Passes for Rows<T> {
    fn run(&self, tasks: &[Task<'_>]) -> Vec<Vec<f64>> {
        /// Single precision can add up so many, and their sums are small beside them.
        const PIECE: usize = 512;
        let mut order: Vec<usize> = (0..tasks.len()).collect();
        order.sort_by_key(|&at| (tasks[at].slope.is_empty(), !tasks[at].weights.is_empty()));
        let sorted: Vec<&Task<'_>> = order.iter().map(|&at| &tasks[at]).collect();
        let sloped = sorted.partition_point(|task| !task.slope.is_empty());
        let mut slopes = Mat::zeros(self.values.nrows(), sloped);
        for (index, task) in sorted[..sloped].iter().enumerate() {
            narrow(&task.slope, task.units.0.recip(), slopes.col_as_slice_mut(index));
        }
        let piece = PIECE.min(self.lengths.len().div_ceil(16).next_multiple_of(32));
        let pieces = self.lengths.par_chunks(piece).enumerate().with_max_len(1);
        let pieces: Vec<_> = pieces
            .map(|(index, lengths)| self.run_piece(&sorted, &slopes, index * piece, lengths))
            .collect();
        let mut results = vec![Vec::new(); tasks.len()];
        for (index, &at) in order.iter().enumerate() {
            let parts: Vec<&[f64]> = pieces.iter().map(|own| own[index].as_slice()).collect();
            if tasks[at].weights.is_empty() {
                results[at] = parts.concat();
            } else {
                results[at] = vec![0.0; self.dimension];
                parts.into_iter().for_each(|part| add_scaled(&mut results[at], 1.0, part));
            }
        }
        results
    }
}
