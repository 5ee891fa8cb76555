//! The columns of a regression. Among them it finds a factor's indicators, which have one entry a
//! row between them, so that projecting on all of them costs as much as on one covariate. That
//! needs a diagonal information matrix, so a Cox or ordinal model gains only in part.

use crate::linalg::{add_scaled, times};
use std::ops::{Deref, Range};

pub struct Design<'a> {
    columns: Vec<&'a [f64]>,
    pub(super) factor: Indicators,
}

/// Adjacent columns with at most one entry in each row that is not zero.
#[derive(Default)]
pub(super) struct Indicators {
    pub columns: Range<usize>,
    /// Each row's column among those, and its entry there. That is zero in the reference level.
    places: Vec<usize>,
    entries: Vec<f64>,
}

impl<'a> Deref for Design<'a> {
    type Target = [&'a [f64]];

    fn deref(&self) -> &Self::Target {
        &self.columns
    }
}

impl<'a> Design<'a> {
    /// Takes the factor with the most levels, if there is one.
    pub fn new(columns: &[&'a [f64]]) -> Self {
        let (mut factor, mut first) = (Indicators::default(), 0);
        while first < columns.len() {
            let found = Indicators::starting_at(first, columns);
            first = found.columns.end;
            if found.columns.len() > factor.columns.len().max(1) {
                factor = found;
            }
        }
        Self { columns: columns.to_vec(), factor }
    }

    /// `values += Z coefficients`.
    pub fn add(&self, values: &mut [f64], coefficient: impl Fn(usize) -> f64) {
        let Indicators { columns, places, entries } = &self.factor;
        for index in (0..self.len()).filter(|index| !columns.contains(index)) {
            add_scaled(values, coefficient(index), self[index]);
        }
        for ((value, place), entry) in values.iter_mut().zip(places).zip(entries) {
            *value += entry * coefficient(columns.start + place);
        }
    }
}

impl Indicators {
    fn starting_at(first: usize, columns: &[&[f64]]) -> Self {
        let mut entries = columns[first].to_vec();
        let (mut places, mut count) = (vec![0; entries.len()], 1);
        for column in &columns[first + 1..] {
            if column.iter().zip(&entries).any(|(own, other)| *own != 0.0 && *other != 0.0) {
                break;
            }
            for row in (0..column.len()).filter(|&row| column[row] != 0.0) {
                (places[row], entries[row]) = (count, column[row]);
            }
            count += 1;
        }
        Self { columns: first..first + count, places, entries }
    }

    /// The columns at unit length under `weights`, and the index in the design and former length of
    /// each. Columns of length zero are left out.
    pub fn normalised(&self, weights: &[f64]) -> (Levels, Vec<(usize, f64)>) {
        let mut squares = vec![0.0; self.columns.len()];
        for ((&place, entry), weight) in self.places.iter().zip(&self.entries).zip(weights) {
            squares[place] += weight * entry * entry;
        }
        let (mut kept, mut targets) = (Vec::new(), vec![(0, 0.0); squares.len()]);
        for place in (0..squares.len()).filter(|&place| squares[place] > 0.0) {
            targets[place] = (kept.len(), squares[place].sqrt().recip());
            kept.push((self.columns.start + place, squares[place].sqrt()));
        }
        let rows = self.places.iter().zip(&self.entries).filter(|_| !kept.is_empty());
        let (places, entries): (_, Vec<f64>) =
            rows.map(|(&place, entry)| (targets[place].0, targets[place].1 * entry)).unzip();
        (Levels { count: kept.len(), places, weighted: times(&entries, weights), entries }, kept)
    }
}

/// A factor's columns of a projection's `Q` and `W Q`. Sharing no row, they are orthogonal as they
/// are. Without a factor this is empty.
#[derive(Default)]
pub struct Levels {
    pub count: usize,
    /// Each row's column, and its entries there.
    pub places: Vec<usize>,
    pub entries: Vec<f64>,
    pub weighted: Vec<f64>,
}

impl Levels {
    /// The products of `values` with the columns that have these `entries`.
    pub(super) fn sums(&self, entries: &[f64], values: &[f64]) -> Vec<f64> {
        let mut sums = vec![0.0; self.count];
        for ((&place, entry), value) in self.places.iter().zip(entries).zip(values) {
            sums[place] += entry * value;
        }
        sums
    }

    /// `values += sign * Q along` for the `entries` of `Q`, or the same with those of `W Q`.
    pub(super) fn add(&self, entries: &[f64], values: &mut [f64], sign: f64, along: &[f64]) {
        for ((&place, entry), value) in self.places.iter().zip(entries).zip(values) {
            *value += sign * entry * along[place];
        }
    }
}
