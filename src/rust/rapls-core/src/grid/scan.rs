//! Light passes over a source: summaries of its points and subjects, and missing values.

use crate::io::scaled::weighted_mean;
use crate::io::source::{blocks, Source};
use crate::job::Job;
use crate::linalg::{add_scaled, mean, sum_pairs, vectorised};
use crate::memory::reserve;
use crate::Result;
use faer::Mat;
use std::collections::BTreeMap;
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

/// The mean at each point, under any `weights`; NaN where a value is not finite.
pub fn means(source: &dyn Source, weights: Option<&[f64]>, job: &Job) -> Result<Vec<f64>> {
    match weights {
        Some(weights) => at_each_point(source, job, weighted_mean(weights)),
        None => at_each_point(source, job, mean),
    }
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

/// Two numbers for each subject, from its finite values.
pub struct Profiles {
    /// Their weighted sum, which tells curves apart.
    pub fingerprints: Vec<f64>,
    /// Their largest distance from a typical curve.
    pub distances: Vec<f64>,
}

/// The points have `weights`; without those, the fingerprint is the sum of squares. The typical
/// curve comes from the nine `typical` subjects.
pub fn profiles(
    source: &dyn Source,
    weights: Option<&[f64]>,
    typical: [[usize; 3]; 3],
    job: &Job,
) -> Result<Profiles> {
    let zeros = || vec![0.0; source.subjects()];
    let work = |block| {
        let (mut sums, mut largest) = (zeros(), zeros());
        source.scan(block, &mut |point, values| {
            vectorised(
                #[inline(always)]
                || {
                    // Most voxels of a lesion map or of a scan's background add nothing.
                    if values[0] != 0.0 || bits_of(values) != 0 {
                        add_fingerprints(&mut sums, values, weights.map(|all| all[point]));
                        raise_distances(&mut largest, values, typical_value(values, typical));
                    }
                },
            );
        })?;
        Ok((sums, largest))
    };
    reserve(((4 * rayon::current_num_threads() + 4) * source.subjects()) as f64)?;
    let (mut fingerprints, mut distances) = (zeros(), zeros());
    over_blocks(source, job, work, |(sums, largest)| {
        add_scaled(&mut fingerprints, 1.0, &sums);
        distances.iter_mut().zip(largest).for_each(|(most, own)| *most = own.max(*most));
    })?;
    Ok(Profiles { fingerprints, distances })
}

/// Nine subjects form three triples. Each triple gives its value nearest to zero, and this is the
/// median of those. Wrong units and codes for missing values are mostly far from zero, so many
/// subjects can have them without moving it.
#[inline(always)]
fn typical_value(values: &[f64], [first, second, third]: [[usize; 3]; 3]) -> f64 {
    let smaller = |a: f64, b: f64| if a.abs() < b.abs() { a } else { b };
    let of_three = |[a, b, c]: [usize; 3]| smaller(smaller(values[a], values[b]), values[c]);
    let (a, b, c) = (of_three(first), of_three(second), of_three(third));
    a.min(b).max(a.max(b).min(c))
}

#[inline(always)]
fn bits_of(values: &[f64]) -> u64 {
    let mut bits = 0;
    for value in values {
        bits |= value.to_bits();
    }
    bits
}

#[inline(always)]
fn add_fingerprints(sums: &mut [f64], values: &[f64], weight: Option<f64>) {
    let (linear, square) = weight.map_or((0.0, 1.0), |weight| (weight, 0.0));
    for (sum, value) in sums.iter_mut().zip(values) {
        let finite = if value.abs() < f64::INFINITY { *value } else { 0.0 };
        *sum += finite * (linear + square * finite);
    }
}

#[inline(always)]
fn raise_distances(largest: &mut [f64], values: &[f64], centre: f64) {
    for (most, value) in largest.iter_mut().zip(values) {
        let distance = (value - centre).abs();
        let finite = if distance < f64::INFINITY { distance } else { 0.0 };
        *most = finite.max(*most);
    }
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

/// At each point, the number of subjects whose value is neither zero nor missing.
pub fn nonzero_counts(source: &dyn Source, job: &Job) -> Result<Vec<f64>> {
    at_each_point(source, job, |values| {
        values.iter().filter(|value| value.abs() > 0.0).count() as f64
    })
}

/// Each subject's integral over the points of each of the first `count` bins, and in a last column
/// its integral against `slope`. `quadrature` has a weight for each point, or one for all.
pub fn bin_integrals(
    source: &dyn Source,
    (bins, count): (&[usize], usize),
    slope: &[f64],
    quadrature: &[f64],
    job: &Job,
) -> Result<Mat<f64>> {
    let subjects = source.subjects();
    reserve(3.0 * (subjects * count) as f64)?;
    let work = |block: Range<usize>| {
        let mut sums: BTreeMap<usize, Vec<f64>> = BTreeMap::new();
        source.scan(block, &mut |point, values| {
            let weight = quadrature[point.min(quadrature.len() - 1)];
            let mut add = |column: usize, factor: f64| {
                add_scaled(
                    sums.entry(column).or_insert_with(|| vec![0.0; subjects]),
                    factor,
                    values,
                );
            };
            if bins[point] < count {
                add(bins[point], weight);
            }
            // A point that the fit has lost has no slope, and may have no values.
            if slope[point] != 0.0 {
                add(count, weight * slope[point]);
            }
        })?;
        Ok(sums)
    };
    let mut total = Mat::zeros(subjects, count + 1);
    over_blocks(source, job, work, |sums| {
        sums.iter().for_each(|(&bin, own)| add_scaled(total.col_as_slice_mut(bin), 1.0, own));
    })?;
    Ok(total)
}
