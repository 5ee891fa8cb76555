//! Coordinates for more subjects than grid points, with nothing subjects-by-subjects.

use super::gram::{summarise_panels, NARROW_PANEL};
use super::term::{Term, PANEL_WIDTH};
use super::{Coordinates, Reduced, ReducedTerm, Route};
use crate::job::{reserve, Job};
use crate::linalg::{
    add_outer_product, dot, multiply, multiply_into, root_by_correlation, scaled, weighted_squares,
};
use crate::Result;
use faer::{Accum, Mat, MatMut, MatRef};
use rayon::prelude::*;

/// Uses the centred grid values as coordinates, rotated onto their span if their rank is lower.
pub fn reduce(terms: &[Term<'_>], weights: &[f64], job: &Job) -> Result<Reduced> {
    let subjects = weights.len();
    let points: usize = terms.iter().map(|term| term.source.points()).sum();
    let stride = Coordinates::padded(points);
    reserve(subjects as f64 * (stride + 4 * NARROW_PANEL) as f64 + 4.0 * (points as f64).powi(2))?;
    let shares = scaled(weights.iter().sum::<f64>().recip(), weights);
    let mut values = vec![0.0; subjects * stride];
    let mut origin = Vec::new();
    let mut reduced_terms = Vec::new();
    for term in terms {
        let start = origin.len();
        let mut variance = 0.0;
        let mut table = MatMut::from_row_major_slice_mut(&mut values, subjects, stride);
        let summary = summarise_panels(term, job, |panel| {
            table
                .as_mut()
                .subcols_mut(start + panel.first, panel.means.len())
                .copy_from(panel.values);
            for column in panel.values.col_iter() {
                let column = column.try_as_col_major().map_or(&[][..], |column| column.as_slice());
                let mean_square = weighted_squares(&shares, column);
                variance += (mean_square - dot(&shares, column).powi(2)).max(1e-16 * mean_square);
            }
        })?;
        let reduced = ReducedTerm::new(term, summary, variance);
        let zero_curve = |(point, mean): (usize, &f64)| {
            if mean.is_nan() {
                0.0
            } else {
                -mean * term.factor(point)
            }
        };
        origin.extend(
            reduced.means.iter().enumerate().map(zero_curve).map(|value| value * reduced.scale),
        );
        let span = start..origin.len();
        values
            .par_chunks_mut(stride)
            .for_each(|row| row[span.clone()].iter_mut().for_each(|v| *v *= reduced.scale));
        reduced_terms.push(reduced);
    }
    let table = MatRef::from_row_major_slice(&values, subjects, stride).subcols(0, points);
    let rotation = span_if_deficient(table, job)?;
    let rank = rotation.as_ref().map_or(points, Mat::ncols);
    if let Some(rotation) = &rotation {
        let dimension = Coordinates::padded(rank);
        reserve(subjects as f64 * dimension as f64)?;
        let mut rotated = vec![0.0; subjects * dimension];
        let target = MatMut::from_row_major_slice_mut(&mut rotated, subjects, dimension);
        multiply_into(target.subcols_mut(0, rank), Accum::Replace, table, rotation.as_ref());
        origin =
            multiply(rotation.transpose(), MatRef::from_column_major_slice(&origin, points, 1))
                .col_as_slice(0)
                .to_vec();
        values = rotated;
    }
    origin.resize(Coordinates::padded(rank), 0.0);
    let coordinates = Coordinates::new(values, rank, None);
    Ok(Reduced { coordinates, origin, terms: reduced_terms, route: Route::Tall(rotation) })
}

/// An orthonormal basis of the rows of `table`, or `None` if they span every grid point.
fn span_if_deficient(table: MatRef<'_, f64>, job: &Job) -> Result<Option<Mat<f64>>> {
    let (subjects, points) = table.shape();
    let half_product = |rows: MatRef<'_, f64>| -> Result<Mat<f64>> {
        let mut product = Mat::zeros(points, points);
        for first in (0..rows.nrows()).step_by(PANEL_WIDTH) {
            job.check()?;
            add_outer_product(
                product.as_mut(),
                rows.subrows(first, PANEL_WIDTH.min(rows.nrows() - first)).transpose(),
            );
        }
        Ok(product)
    };
    let (top, bottom) = table.split_at_row(subjects / 2);
    let (top, bottom) = rayon::join(|| half_product(top), || half_product(bottom));
    let product = top? + bottom?;
    let root = root_by_correlation(&product)?;
    if root.ncols() == points {
        return Ok(None);
    }
    let mut span = root.qr().compute_thin_Q();
    for point in (0..points).filter(|&point| product[(point, point)] == 0.0) {
        span.row_mut(point).fill(0.0);
    }
    Ok(Some(span))
}
