//! From slopes in reduced coordinates back to the grid, in one pass over the curves.

use super::reduced::{Reduced, Route};
use super::rows::write_record;
use super::sparse::Nonzeros;
use super::term::{blocks, centre, Term, PANEL_WIDTH};
use super::wide::subject_weights;
use crate::job::Job;
use crate::linalg::{columns, multiply, multiply_streamed, vectorised, Strips, LANES};
use crate::memory::reserve;
use crate::Result;
use faer::{Mat, MatMut, MatRef};
use rayon::prelude::*;
use std::ops::Range;

/// Where one term's expanded slopes go. The caller owns the memory, which can be large.
pub struct Target<'a> {
    /// Points by columns: the leading slopes, in the data's units.
    pub exact: MatMut<'a, f64>,
    /// The remaining slopes point by point, as little-endian `f32` in units of
    /// [`Reduced::slope_unit`]. Half the size, and precise enough for standard errors.
    pub compact: &'a mut [u8],
}

impl Target<'_> {
    fn split_off_front(self, points: usize) -> (Self, Self) {
        let bytes = self.compact.len() / self.exact.nrows().max(1) * points;
        let (exact, exact_rest) = self.exact.split_at_row_mut(points);
        let (compact, compact_rest) = self.compact.split_at_mut(bytes);
        (Self { exact, compact }, Self { exact: exact_rest, compact: compact_rest })
    }

    /// Stores `coefficients` (points by slopes), which apply to panel values from point `first`,
    /// from row `row` on.
    fn store(
        &mut self,
        row: usize,
        term: &Term<'_>,
        first: usize,
        unit: f64,
        coefficients: MatRef<'_, f64>,
    ) {
        let (exact, compact) = coefficients.split_at_col(self.exact.ncols());
        let factors: Vec<f64> =
            (0..exact.nrows()).map(|i| term.root_weight(first + i).recip()).collect();
        for (target, source) in
            self.exact.as_mut().subrows_mut(row, exact.nrows()).col_iter_mut().zip(exact.col_iter())
        {
            for ((slope, coefficient), factor) in target.iter_mut().zip(source.iter()).zip(&factors)
            {
                *slope = coefficient * factor * unit;
            }
        }
        if compact.ncols() > 0 {
            let records = self.compact.chunks_mut(4 * compact.ncols()).skip(row);
            for ((record, source), factor) in records.zip(compact.row_iter()).zip(&factors) {
                write_record(record, source.iter().map(|coefficient| coefficient * factor));
            }
        }
    }
}

impl Reduced {
    /// The size, in the data's units, of one unit of a compact slope of term `index`.
    pub fn slope_unit(&self, index: usize, term: &Term<'_>) -> f64 {
        self.terms[index].scale * term.slope_unit()
    }

    /// Writes each column of `slopes` on the grid of each of the `terms` that were reduced.
    pub fn expand(
        &self,
        terms: &[Term<'_>],
        slopes: MatRef<'_, f64>,
        targets: Vec<Target<'_>>,
        job: &Job,
    ) -> Result<()> {
        let slopes = slopes.subrows(0, self.coordinates.rank());
        let each_term = terms.iter().zip(targets).enumerate();
        match &self.route {
            Route::Tall(rotation) => {
                reserve(
                    (terms.iter().map(|term| term.source.points()).sum::<usize>() * slopes.ncols())
                        as f64,
                )?;
                let coefficients = rotation
                    .as_ref()
                    .map_or_else(|| slopes.to_owned(), |r| multiply(r.as_ref(), slopes));
                let mut start = 0;
                for (index, (term, mut target)) in each_term {
                    let points = term.source.points();
                    target.store(
                        0,
                        term,
                        0,
                        self.slope_unit(index, term),
                        coefficients.subrows(start, points),
                    );
                    start += points;
                }
            }
            Route::Wide(pivots) => {
                let weights = subject_weights(&self.coordinates, pivots, slopes);
                for (index, (term, target)) in each_term {
                    let weights = &weights * self.terms[index].scale;
                    combine_curves(
                        term,
                        weights.as_ref(),
                        self.slope_unit(index, term),
                        target,
                        job,
                    )?;
                }
            }
        }
        Ok(())
    }
}

fn combine_curves(
    term: &Term<'_>,
    weights: MatRef<'_, f64>,
    unit: f64,
    mut rest: Target<'_>,
    job: &Job,
) -> Result<()> {
    let mut pieces = Vec::new();
    for block in blocks(0..term.source.points(), weights.nrows()) {
        let piece;
        (piece, rest) = rest.split_off_front(block.len());
        pieces.push((block, piece));
    }
    // Weights that add up to zero need no centring, so a table in memory is multiplied where it
    // lies.
    let weight_means: Vec<f64> =
        weights.col_iter().map(|column| column.sum() / weights.nrows() as f64).collect();
    // The matrix kernel is several times slower on a part of a vector than on a whole one.
    let (subjects, count) = weights.shape();
    let weights = Mat::from_fn(count.next_multiple_of(LANES), subjects, |slope, subject| {
        weight_means.get(slope).map_or(0.0, |mean| weights[(subject, slope)] - mean)
    });
    let mut strips = Strips::new(weights.nrows(), subjects);
    columns(&weights).for_each(|own| strips.push(own, |value| value));
    reserve((rayon::current_num_threads() * subjects * PANEL_WIDTH) as f64)?;
    job.plan(pieces.len());
    pieces.into_par_iter().try_for_each(|(block, mut piece)| {
        let mut store = |first: usize, product: MatRef<'_, f64>| {
            let product = product.subrows(0, count).transpose();
            piece.store(first - block.start, term, first, unit, product);
        };
        let mut product = Mat::zeros(weights.nrows(), PANEL_WIDTH);
        let mut first = block.start;
        while let Some(table) = term.source.view(first..block.end.min(first + PANEL_WIDTH)) {
            if table.is_empty() || !combine_viewed(term, &strips, (first, table), &mut product) {
                break;
            }
            store(first, product.subcols(0, table.len() / subjects));
            first += table.len() / subjects;
        }
        if first < block.end {
            combine_scanned(term, weights.as_ref(), first..block.end, store)?;
        }
        job.advance()
    })
}

/// Writes `weights` times the `table` of the points from `first` on to `product`, and says whether
/// that needed no centring.
fn combine_viewed(
    term: &Term<'_>,
    weights: &Strips,
    (first, table): (usize, &[f64]),
    product: &mut Mat<f64>,
) -> bool {
    multiply_streamed(weights, table, product);
    for (offset, column) in table.chunks(weights.columns()).enumerate() {
        let (own, factor) = (product.col_as_slice_mut(offset), term.factor(first + offset));
        let is_missing = !own[0].is_finite() && !column.iter().all(|value| value.is_finite());
        if is_missing || column.iter().all(|value| *value == column[0]) {
            own.fill(0.0);
        } else if term.is_near_zero(column[0]) {
            own.iter_mut().for_each(|value| *value *= factor);
        } else {
            return false;
        }
    }
    true
}

/// Shows `visit` the first point of each panel of `points`, and `weights` times the panel.
fn combine_scanned(
    term: &Term<'_>,
    weights: MatRef<'_, f64>,
    points: Range<usize>,
    mut visit: impl FnMut(usize, MatRef<'_, f64>),
) -> Result<()> {
    let weights = weights.to_owned();
    let (mut product, mut panel) =
        (Mat::zeros(weights.nrows(), PANEL_WIDTH), Mat::zeros(weights.ncols(), PANEL_WIDTH));
    let (mut nonzeros, mut dense) = (Nonzeros::default(), Vec::new());
    let Range { start, end } = points;
    term.source.scan(points, &mut |point, column| {
        let place = (point - start) % PANEL_WIDTH;
        if nonzeros.read(column, term.factor(point)) {
            let sum = product.col_as_slice_mut(place);
            sum.fill(0.0);
            vectorised(
                #[inline(always)]
                || {
                    for (&row, value) in nonzeros.rows.iter().zip(&nonzeros.values) {
                        sum.iter_mut()
                            .zip(weights.col_as_slice(row))
                            .for_each(|(t, w)| *t += value * w);
                    }
                },
            );
        } else {
            centre(column, term.factor(point), panel.col_as_slice_mut(dense.len()));
            dense.push(place);
        }
        if place + 1 == PANEL_WIDTH || point + 1 == end {
            let sums = multiply(weights.as_ref(), panel.subcols(0, dense.len()));
            for (place, sum) in dense.drain(..).zip(sums.col_iter()) {
                product.col_mut(place).copy_from(sum);
            }
            visit(point - place, product.subcols(0, place + 1));
        }
    })
}
