//! The reduced curves: a short row of coordinates for each subject.

use super::products::{batch, Blocked, Interleaved, Multiply, Product};
use crate::least_squares::Levels;
use crate::linalg::{
    add_scaled, columns, dot, from_columns, into_columns, joined, multiply, multiply_into, LANES,
};
use faer::{Accum, Mat, MatRef};
use rayon::prelude::*;
use std::borrow::Cow;
use std::sync::Arc;

/// A matrix `T` whose rows have the inner products of the centred curves.
///
/// Rows are contiguous and padded with zeros to whole vector registers. Each knows where its
/// trailing zeros begin, which halves the work for a triangular factor.
#[derive(Clone)]
pub struct Coordinates {
    /// A column for each subject, aligned to the cache's lines.
    values: Arc<Mat<f64>>,
    storage: Storage,
    is_approximate: bool,
    lengths: Vec<usize>,
    squared_norms: Vec<f64>,
    dimension: usize,
    rank: usize,
    /// `T T'`, kept where solving over subjects is cheaper than over coordinates.
    pub(super) gram: Option<Arc<Mat<f64>>>,
}

/// The copy of the curves that products read.
#[derive(Clone)]
enum Storage {
    Small(Arc<Interleaved>),
    /// For curves that outgrow the cache, and for any in single precision.
    Large(Arc<dyn Multiply>),
}

/// Weights of the subjects, in the order in which a pass meets them.
#[derive(Default)]
pub struct Arranged<'a>(Cow<'a, [f64]>);

/// More values than this outgrow the cache.
const MOST_SMALL: usize = 1 << 20;

/// Where the trailing zeros of a padded `row` begin.
fn used_length(row: &[f64]) -> usize {
    // No branch within a line, so that it is tested at once.
    let has_any = |line: &[f64]| line.iter().fold(false, |any, value| any | (*value != 0.0));
    let end = row.chunks_exact(LANES).rposition(has_any).map_or(0, |last| (last + 1) * LANES);
    row[..end].iter().rposition(|value| *value != 0.0).map_or(0, |last| last + 1)
}

impl Coordinates {
    /// The padded length of a row of `rank` coordinates.
    pub(super) fn padded(rank: usize) -> usize {
        rank.max(1).next_multiple_of(LANES)
    }

    /// Takes `values` with `padded(rank)` rows, and a column for each subject.
    pub(super) fn new(values: Mat<f64>, rank: usize, gram: Option<Mat<f64>>) -> Self {
        let dimension = Self::padded(rank);
        let subjects = (0..values.ncols()).into_par_iter().with_min_len(MOST_SMALL / dimension);
        let rows = subjects.map(|subject| values.col_as_slice(subject));
        let (lengths, squared_norms): (Vec<usize>, Vec<f64>) =
            rows.map(|row| (used_length(row), dot(row, row))).unzip();
        let (values, gram) = (Arc::new(values), gram.map(Arc::new));
        let storage = match lengths.len() * dimension {
            0..=MOST_SMALL => Storage::Small(Arc::new(Interleaved::new(&values, &lengths))),
            _ => Storage::Large(Arc::new(Blocked::new(values.clone(), &lengths))),
        };
        Self {
            values,
            storage,
            is_approximate: false,
            lengths,
            squared_norms,
            dimension,
            rank,
            gram,
        }
    }

    pub(super) fn in_single_precision(&self) -> Self {
        let rows = Blocked::rounded(&self.values, &self.lengths);
        Self { storage: Storage::Large(Arc::new(rows)), is_approximate: true, ..self.clone() }
    }

    /// The relative error of a product.
    pub fn rounding(&self) -> f64 {
        if self.is_approximate {
            1e-7
        } else {
            1e-15
        }
    }

    /// Whether products have only about seven digits.
    pub fn is_approximate(&self) -> bool {
        self.is_approximate
    }

    /// Whether they outgrow the cache, and a product with them is worth sharing between threads.
    pub(super) fn is_large(&self) -> bool {
        self.subjects() * self.dimension > MOST_SMALL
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
    pub(super) fn padded_row(&self, subject: usize) -> &[f64] {
        self.values.col_as_slice(subject)
    }

    /// The subjects from each first one on as columns, less the zeros that trail them all.
    fn blocks(&self) -> impl Iterator<Item = (usize, MatRef<'_, f64>)> {
        const BLOCK: usize = 64;
        (0..).step_by(BLOCK).zip(self.lengths.chunks(BLOCK)).map(|(first, lengths)| {
            let length = lengths.iter().copied().max().unwrap_or(0);
            (first, self.values.submatrix(0, first, length, lengths.len()))
        })
    }

    /// `T slope`: each curve's integral against a slope, or against several that stand end to end.
    pub fn integrate(&self, slopes: &[f64]) -> Vec<f64> {
        let slopes = slopes.chunks(self.dimension);
        let integrals = match &self.storage {
            Storage::Small(small) => slopes.map(|slope| small.integrate(slope)).collect(),
            Storage::Large(large) => {
                batch::multiply(large, slopes.map(|own| Product::new(own, &[])).collect())
            }
        };
        joined(integrals)
    }

    /// [`Self::integrate`] for each column of `slopes`.
    pub fn integrate_all(&self, slopes: &Mat<f64>) -> Mat<f64> {
        if let Storage::Large(_) = self.storage {
            return from_columns(self.subjects(), &self.integrate_each(slopes));
        }
        let mut integrals = Mat::zeros(self.subjects(), slopes.ncols());
        for (first, rows) in self.blocks() {
            let own = multiply(slopes.subrows(0, rows.nrows()).transpose(), rows);
            integrals.subrows_mut(first, rows.ncols()).copy_from(own.transpose());
        }
        integrals
    }

    /// The same as vectors.
    pub fn integrate_each(&self, slopes: &Mat<f64>) -> Vec<Vec<f64>> {
        match &self.storage {
            Storage::Small(_) => into_columns(&self.integrate_all(slopes)),
            Storage::Large(large) => {
                batch::multiply(large, columns(slopes).map(|own| Product::new(own, &[])).collect())
            }
        }
    }

    /// `T' weights`: a weighted sum of the curves, or several for weights that stand end to end.
    pub fn combine(&self, weights: &[f64]) -> Vec<f64> {
        joined(self.combine_each(&weights.chunks(self.subjects()).collect::<Vec<_>>()))
    }

    /// [`Self::combine`] for each of `weights`.
    pub fn combine_each(&self, weights: &[impl AsRef<[f64]>]) -> Vec<Vec<f64>> {
        if matches!(self.storage, Storage::Small(_)) && weights.len() > 2 {
            return into_columns(&self.combine_all(&from_columns(self.subjects(), weights)));
        }
        let weights = weights.iter().map(AsRef::as_ref);
        match &self.storage {
            Storage::Small(small) => {
                weights.map(|own| small.sweep(&[], &small.arrange(own))).collect()
            }
            Storage::Large(large) => {
                batch::multiply(large, weights.map(|own| Product::new(&[], own)).collect())
            }
        }
    }

    /// The same for the weighted columns of a factor's `levels`, and then for the other `weights`.
    pub(super) fn combine_levels_and(&self, levels: &Levels, weights: &[&[f64]]) -> Vec<Vec<f64>> {
        let rows = levels.places.iter().zip(&levels.weighted).enumerate();
        // Curves that outgrow the cache are read once for all products, also those of other fits.
        if let Storage::Large(_) = self.storage {
            let mut columns = vec![vec![0.0; self.subjects()]; levels.count];
            rows.for_each(|(row, (&place, &weight))| columns[place][row] = weight);
            let all = columns.iter().map(Vec::as_slice).chain(weights.iter().copied());
            return self.combine_each(&Vec::from_iter(all));
        }
        let mut sums = vec![vec![0.0; self.dimension]; levels.count];
        rows.for_each(|(row, (&place, &weight))| {
            add_scaled(&mut sums[place], weight, self.row(row))
        });
        sums.extend(self.combine_each(weights));
        sums
    }

    /// [`Self::combine`] for each column of `weights`.
    pub(super) fn combine_all(&self, weights: &Mat<f64>) -> Mat<f64> {
        if let Storage::Small(_) = self.storage {
            return multiply(self.matrix().transpose(), weights.as_ref());
        }
        from_columns(self.dimension, &self.combine_each(&columns(weights).collect::<Vec<_>>()))
    }

    /// The subjects' `weights` as [`Self::sweep`] takes them.
    pub fn arrange<'a>(&self, weights: &'a [f64]) -> Arranged<'a> {
        Arranged(match &self.storage {
            Storage::Small(small) => small.arrange(weights).into(),
            Storage::Large(_) => weights.into(),
        })
    }

    /// `T' diag(weights) T slope`, reading each row once.
    pub(super) fn sweep(&self, slope: &[f64], Arranged(weights): &Arranged<'_>) -> Vec<f64> {
        match &self.storage {
            Storage::Small(small) => small.sweep(slope, weights),
            Storage::Large(large) => {
                joined(batch::multiply(large, vec![Product::new(slope, weights)]))
            }
        }
    }

    /// [`Self::sweep`] for each column of `slopes`.
    pub(super) fn sweep_each(&self, slopes: &Mat<f64>, weights: &[f64]) -> Vec<Vec<f64>> {
        if let Storage::Large(large) = &self.storage {
            let products = columns(slopes).map(|own| Product::new(own, weights));
            return batch::multiply(large, products.collect());
        }
        let mut sums = Mat::zeros(self.dimension, slopes.ncols());
        for (first, rows) in self.blocks() {
            let mut factors = multiply(slopes.subrows(0, rows.nrows()).transpose(), rows);
            for (mut own, weight) in factors.col_iter_mut().zip(&weights[first..]) {
                own *= *weight;
            }
            multiply_into(sums.subrows_mut(0, rows.nrows()), Accum::Add, rows, factors.transpose());
        }
        into_columns(&sums)
    }
}
