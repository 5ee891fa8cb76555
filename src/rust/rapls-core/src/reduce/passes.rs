//! Passes over large curves. One waits for memory, so single precision halves its time, and passes
//! that are made together take little more than one.

use super::tiles::{Piece, Work};
use crate::linalg::{add_scaled, filled_on_threads, max_abs, vectorised, Precision};
use faer::Mat;
use rayon::prelude::*;
use std::sync::Arc;

/// One pass: `T slope` without weights, `T' weights` without a slope, and otherwise
/// `T' diag(weights) T slope`.
pub struct Task<'a> {
    slope: &'a [f64],
    weights: &'a [f64],
    /// The sizes that the slope and the weights are divided by, to stay in range.
    units: (f64, f64),
}

impl<'a> Task<'a> {
    pub fn new(slope: &'a [f64], weights: &'a [f64]) -> Self {
        let unit = |values| Some(max_abs(values)).filter(|size| size.is_normal()).unwrap_or(1.0);
        Self { slope, weights, units: (unit(slope), unit(weights)) }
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
        let shape = (dimension.next_multiple_of(f32::LANES), subjects);
        let values = filled_on_threads(shape, |subject, own| {
            narrow(&doubles.col_as_slice(subject)[..lengths[subject]], 1.0, own);
        });
        Self { values: Arc::new(values), lengths: lengths.to_vec(), dimension }
    }
}

impl<T: Precision> Rows<T> {
    /// Writes the tasks' `results` on the subjects from `first` on, who have these `lengths`.
    fn run_piece(
        &self,
        tasks: &[&Task<'_>],
        slopes: &Mat<T>,
        first: usize,
        lengths: &[usize],
        results: Vec<&mut [f64]>,
    ) {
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
        for ((work, task), result) in works.iter().zip(tasks).zip(results) {
            let values =
                if task.weights.is_empty() { &work.values } else { work.sum.col_as_slice(0) };
            let unit = task.units.0 * task.units.1;
            result.iter_mut().zip(values).for_each(|(own, value)| *own = unit * value.to_double());
        }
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
            narrow(task.slope, task.units.0.recip(), slopes.col_as_slice_mut(index));
        }
        let piece = PIECE.min(self.lengths.len().div_ceil(16).next_multiple_of(32));
        let count = self.lengths.len().div_ceil(piece);
        // Each piece has its subjects' integrals, or its own sum.
        let layout = |task: &Task<'_>| match task.weights {
            [] => (piece, self.lengths.len()),
            _ => (self.dimension, count * self.dimension),
        };
        let mut outputs: Vec<_> = sorted.iter().map(|task| vec![0.0; layout(task).1]).collect();
        let mut shares: Vec<Vec<&mut [f64]>> = (0..count).map(|_| Vec::new()).collect();
        for (output, task) in outputs.iter_mut().zip(&sorted) {
            let parts = output.chunks_mut(layout(task).0);
            shares.iter_mut().zip(parts).for_each(|(share, part)| share.push(part));
        }
        let pieces = self.lengths.par_chunks(piece).zip(shares).enumerate().with_max_len(1);
        pieces.for_each(|(index, (lengths, share))| {
            self.run_piece(&sorted, &slopes, index * piece, lengths, share);
        });
        let mut results = vec![Vec::new(); tasks.len()];
        for (at, output) in order.into_iter().zip(outputs) {
            if tasks[at].weights.is_empty() {
                results[at] = output;
            } else {
                results[at] = vec![0.0; self.dimension];
                let sums = output.chunks(self.dimension);
                sums.for_each(|sum| add_scaled(&mut results[at], 1.0, sum));
            }
        }
        results
    }
}
