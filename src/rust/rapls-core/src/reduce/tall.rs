//! Coordinates for more subjects than grid points, with nothing subjects-by-subjects.

use super::coordinates::Coordinates;
use super::gram::{summarise_panels, NARROW_PANEL};
use super::reduced::{Reduced, ReducedTerm, Route};
use super::term::{Term, PANEL_WIDTH};
use crate::job::Job;
use crate::linalg::{
    dot, multiply, multiply_into, root_by_correlation, scaled, weighted_squares, Strips,
};
use crate::memory::reserve;
use crate::Result;
use faer::{Accum, Mat, MatRef};
use std::ops::Range;

/// Uses the centred grid values as coordinates, rotated onto their span if their rank is lower,
/// unless the caller knows that it `is_full`.
pub fn reduce(terms: &[Term<'_>], weights: &[f64], is_full: bool, job: &Job) -> Result<Reduced> {
    let subjects = weights.len();
    let points: usize = terms.iter().map(|term| term.source.points()).sum();
    let stride = Coordinates::padded(points);
    reserve(subjects as f64 * (stride + 4 * NARROW_PANEL) as f64 + 4.0 * (points as f64).powi(2))?;
    let shares = scaled(weights.iter().sum::<f64>().recip(), weights);
    let mut values = Mat::zeros(stride, subjects);
    let mut origin = Vec::new();
    let mut reduced_terms = Vec::new();
    for term in terms {
        let start = origin.len();
        let mut variance = 0.0;
        let mut table = values.as_mut().transpose_mut();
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
        for subject in 0..subjects {
            let row = &mut values.col_as_slice_mut(subject)[span.clone()];
            row.iter_mut().for_each(|value| *value *= reduced.scale);
        }
        reduced_terms.push(reduced);
    }
    let rotation = if is_full { None } else { span_if_deficient(&values, points, job)? };
    let rank = rotation.as_ref().map_or(points, Mat::ncols);
    if let Some(rotation) = &rotation {
        let dimension = Coordinates::padded(rank);
        reserve(subjects as f64 * dimension as f64)?;
        let mut rotated = Mat::zeros(dimension, subjects);
        let (target, table) = (rotated.subrows_mut(0, rank), values.subrows(0, points));
        multiply_into(target, Accum::Replace, rotation.transpose(), table);
        origin =
            multiply(rotation.transpose(), MatRef::from_column_major_slice(&origin, points, 1))
                .col_as_slice(0)
                .to_vec();
        values = rotated;
    }
    origin.resize(Coordinates::padded(rank), 0.0);
    let coordinates = Coordinates::new(values, rank, None);
    Ok(Reduced {
        coordinates,
        sketch: None,
        origin,
        terms: reduced_terms,
        route: Route::Tall(rotation),
    })
}

/// An orthonormal basis of the subjects' `values`, or `None` if they span all `points`.
fn span_if_deficient(values: &Mat<f64>, points: usize, job: &Job) -> Result<Option<Mat<f64>>> {
    let half_product = |subjects: Range<usize>| -> Result<Mat<f64>> {
        let (mut product, mut strips) =
            (Mat::zeros(points, points), Strips::new(points, PANEL_WIDTH));
        for first in subjects.clone().step_by(PANEL_WIDTH) {
            job.check()?;
            strips.clear();
            for subject in first..subjects.end.min(first + PANEL_WIDTH) {
                strips.push(values.col_as_slice(subject), |value| value);
            }
            strips.add_outer_product(&mut product);
        }
        Ok(product)
    };
    let middle = values.ncols() / 2;
    let (top, bottom) =
        rayon::join(|| half_product(0..middle), || half_product(middle..values.ncols()));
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
