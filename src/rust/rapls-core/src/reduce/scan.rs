//! Light passes over a source: summaries of its points and subjects, and missing values.

use super::source::Source;
use super::term::{blocks, mean};
use crate::job::Job;
use crate::linalg::{add_scaled, sum_pairs, vectorised};
use crate::memory::reserve;
use crate::Result;
use faer::Mat;
use std::ops::Range;

/// Applies `work` to each block of points on threads, and `merge` to the results in order.
pub(super) fn over_blocks<T: Send>(
    source: &dyn Source,
    job: &Job,
    work: impl Fn(Range<usize>) -> Result<T> + Sync,
    mut merge: impl FnMut(T) + Send,
) -> Result<()> {
    let blocks = blocks(0..source.points(), source.subjects());
    let fill = |result: &mut Option<T>, block: &Range<usize>| {
        work(block.clone()).map(|value| *result = Some(value))
    };
    job.in_order(
        &blocks,
        rayon::current_num_threads(),
        || None,
        fill,
        |result| result.take().into_iter().for_each(&mut merge),
    )
}

/// The `measure` of the subjects' values at each point.
fn at_each_point(
    source: &dyn Source,
    job: &Job,
    measure: impl Fn(&[f64]) -> f64 + Sync,
) -> Result<Vec<f64>> {
    let work = |block| {
        let mut own = Vec::new();
        source.scan(block, &mut |_, values| own.push(measure(values))).map(|()| own)
    };
    reserve(source.points() as f64)?;
    let mut all = Vec::with_capacity(source.points());
    over_blocks(source, job, work, |own| all.extend(own))?;
    Ok(all)
}

/// The mean at each point; NaN where a value is not finite.
pub fn means(source: &dyn Source, job: &Job) -> Result<Vec<f64>> {
    at_each_point(source, job, mean)
}

/// The variance at each point under the subjects' `weights`, in an arbitrary unit; zero where a
/// value is not finite.
pub fn relative_variances(source: &dyn Source, weights: &[f64], job: &Job) -> Result<Vec<f64>> {
    let (unit, total) = (source.magnitude().recip(), weights.iter().sum::<f64>());
    // Starting from a fitted subject gives exactly zero where those all agree.
    let anchor = weights.iter().position(|weight| *weight > 0.0).unwrap_or(0);
    at_each_point(source, job, |values| {
        let variance = vectorised(
            #[inline(always)]
            || {
                let first = values[anchor];
                let mean = sum_pairs(weights, values, |w, value| w * (value - first)) / total;
                sum_pairs(weights, values, |w, value| w * ((value - first - mean) * unit).powi(2))
            },
        );
        if variance.is_finite() {
            variance
        } else {
            0.0
        }
    })
}

/// Each subject's sum of its finite values times `weights`; without those, of their squares.
pub fn fingerprints(source: &dyn Source, weights: Option<&[f64]>, job: &Job) -> Result<Vec<f64>> {
    let work = |block| {
        let mut sums = vec![0.0; source.subjects()];
        source.scan(block, &mut |point, values| {
            let weight = weights.map(|weights| weights[point]);
            vectorised(
                #[inline(always)]
                || {
                    for (sum, value) in sums.iter_mut().zip(values) {
                        let part = value * weight.unwrap_or(*value);
                        *sum += if value.is_finite() { part } else { 0.0 };
                    }
                },
            );
        })?;
        Ok(sums)
    };
    reserve(((2 * rayon::current_num_threads() + 2) * source.subjects()) as f64)?;
    let mut total = vec![0.0; source.subjects()];
    over_blocks(source, job, work, |sums| add_scaled(&mut total, 1.0, &sums))?;
    Ok(total)
}

/// Whether every value is finite, found on this thread.
pub fn is_finite(source: &dyn Source) -> Result<bool> {
    let mut is_finite = true;
    source.scan(0..source.points(), &mut |_, values| is_finite &= has_mean(values))?;
    Ok(is_finite)
}

fn has_mean(values: &[f64]) -> bool {
    !vectorised(
        #[inline(always)]
        || mean(values),
    )
    .is_nan()
}

/// How many of each subject's values are missing (column 0) and infinite (column 1).
pub fn count_non_finite(source: &dyn Source, job: &Job) -> Result<Mat<f64>> {
    let work = |block| {
        let mut counts = [Vec::new(), Vec::new()];
        source.scan(block, &mut |_, values| {
            if has_mean(values) {
                return;
            }
            for (subject, value) in
                values.iter().enumerate().filter(|(_, value)| !value.is_finite())
            {
                let counts = &mut counts[usize::from(value.is_infinite())];
                counts.resize(values.len(), 0.0);
                counts[subject] += 1.0;
            }
        })?;
        Ok(counts)
    };
    let mut total = Mat::zeros(source.subjects(), 2);
    over_blocks(source, job, work, |counts| {
        for (kind, counts) in counts.iter().enumerate() {
            add_scaled(total.col_as_slice_mut(kind), 1.0, counts);
        }
    })?;
    Ok(total)
}
