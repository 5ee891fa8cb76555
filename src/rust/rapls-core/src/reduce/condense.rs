//! A few rows that stand in for very many in a linear model.
//!
//! Least squares sees a group of subjects only through its total weight, mean and covariance.
//! One more row than there are variables can match all three, and every fit, fold and jackknife
//! refit on those rows is the one on the subjects.

use super::source::{MatrixSource, Source};
use crate::job::{reserve, Job};
use crate::linalg::{add_outer_product, multiply_into, root_by_correlation};
use crate::Result;
use faer::{Accum, Mat, MatMut, MatRef};
use rayon::prelude::*;

/// Matrices side by side: the variables of one set of subjects.
pub struct Table<'a>(pub Vec<MatrixSource<'a>>);

/// The stand-ins of each group, one group below the other.
pub struct Condensed {
    pub values: Mat<f64>,
    pub weights: Vec<f64>,
    pub groups: Vec<usize>,
}

impl Table<'_> {
    fn variables(&self) -> impl Iterator<Item = (&MatrixSource<'_>, usize)> {
        self.0.iter().flat_map(|source| (0..source.points()).map(move |point| (source, point)))
    }

    /// Condenses each group of subjects, given a group from zero for each.
    pub fn condense(&self, weights: &[f64], groups: &[usize], job: &Job) -> Result<Condensed> {
        let count = groups.iter().max().map_or(0, |last| last + 1);
        let width = self.variables().count();
        reserve(3.0 * count as f64 * ((width + 1) * (width + 128)) as f64)?;
        let units: Vec<f64> =
            self.0.iter().flat_map(|source| vec![source.magnitude(); source.points()]).collect();
        // Measuring from a group's first subject keeps digits, and keeps a constant exactly so.
        let firsts: Vec<usize> = (0..count)
            .map(|group| groups.iter().position(|label| *label == group).unwrap_or(0))
            .collect();
        let mut origins = Mat::zeros(count, width);
        for (j, (source, point)) in self.variables().enumerate() {
            for (origin, first) in origins.col_as_slice_mut(j).chunks_mut(1).zip(&firsts) {
                source.read(point, *first, origin);
            }
        }
        let moments = self.moments(weights, groups, &origins, &units, job)?;
        let rows = width + 1;
        let mut condensed = Condensed {
            values: Mat::zeros(count * rows, width),
            weights: Vec::new(),
            groups: Vec::new(),
        };
        for (group, moments) in moments.iter().enumerate() {
            job.check()?;
            let mut values = condensed.values.subrows_mut(group * rows, rows);
            stand_ins(moments, values.as_mut())?;
            for (j, column) in values.col_iter_mut().enumerate() {
                column
                    .iter_mut()
                    .for_each(|value| *value = *value * units[j] + origins[(group, j)]);
            }
            condensed.weights.extend(std::iter::repeat_n(moments[(0, 0)] / rows as f64, rows));
            condensed.groups.extend(std::iter::repeat_n(group, rows));
        }
        Ok(condensed)
    }

    /// Each group's weighted cross-products of a constant and the variables, as lower triangles.
    fn moments(
        &self,
        weights: &[f64],
        groups: &[usize],
        origins: &Mat<f64>,
        units: &[f64],
        job: &Job,
    ) -> Result<Vec<Mat<f64>>> {
        const ROWS_A_GROUP: usize = 128;
        let (count, width) = origins.shape();
        let mut moments = vec![Mat::zeros(width + 1, width + 1); count];
        let mut panel = Mat::zeros(ROWS_A_GROUP * count, width + 1);
        let mut in_order = vec![0.0; panel.nrows()];
        for first in (0..weights.len()).step_by(panel.nrows()) {
            job.check()?;
            let mut subjects: Vec<usize> =
                (first..weights.len().min(first + panel.nrows())).collect();
            subjects.sort_by_key(|&subject| groups[subject]);
            let roots: Vec<f64> = subjects.iter().map(|&subject| weights[subject].sqrt()).collect();
            let bounds: Vec<usize> = (0..=count)
                .map(|group| subjects.partition_point(|&subject| groups[subject] < group))
                .collect();
            panel.col_as_slice_mut(0)[..roots.len()].copy_from_slice(&roots);
            for (j, (source, point)) in self.variables().enumerate() {
                // Reading in order lets memory stream; the sorting then happens in cache.
                source.read(point, first, &mut in_order[..subjects.len()]);
                let (values, scale) = (panel.col_as_slice_mut(j + 1), units[j].recip());
                for (run, origin) in bounds.windows(2).zip(origins.col_as_slice(j)) {
                    let rows = subjects[run[0]..run[1]].iter().zip(&roots[run[0]..]);
                    for (value, (subject, root)) in values[run[0]..].iter_mut().zip(rows) {
                        *value = (in_order[subject - first] - origin) * scale * root;
                    }
                }
            }
            for (run, moments) in bounds.windows(2).zip(&mut moments) {
                add_outer_product(
                    moments.as_mut(),
                    panel.subrows(run[0], run[1] - run[0]).transpose(),
                );
            }
        }
        Ok(moments)
    }

    /// Writes `(variables - centre) * coefficients`, a row for each subject.
    pub fn multiply(
        &self,
        centre: &[f64],
        coefficients: MatRef<'_, f64>,
        mut target: MatMut<'_, f64>,
        job: &Job,
    ) -> Result<()> {
        const BLOCK: usize = 512;
        let (mut pieces, mut first) = (Vec::new(), 0);
        while target.nrows() > 0 {
            let (rows, piece);
            rows = BLOCK.min(target.nrows());
            (piece, target) = target.split_at_row_mut(rows);
            pieces.push((first, piece));
            first += rows;
        }
        let panel = || Mat::zeros(BLOCK, centre.len());
        pieces.into_par_iter().try_for_each_init(panel, |panel, (first, piece)| {
            let rows = piece.nrows();
            for (j, (source, point)) in self.variables().enumerate() {
                let values = &mut panel.col_as_slice_mut(j)[..rows];
                source.read(point, first, values);
                values.iter_mut().for_each(|value| *value -= centre[j]);
            }
            multiply_into(piece, Accum::Replace, panel.subrows(0, rows), coefficients);
            job.check()
        })
    }
}

/// Writes rows whose plain mean and covariance are those behind `moments`.
fn stand_ins(moments: &Mat<f64>, target: MatMut<'_, f64>) -> Result<()> {
    let (rows, width) = target.shape();
    let total = moments[(0, 0)].max(f64::MIN_POSITIVE);
    let mean = |j: usize| moments[(j + 1, 0)] / total;
    let root = root_by_correlation(&Mat::from_fn(width, width, |i, j| {
        moments[(i + 1, j + 1)] / total - mean(i) * mean(j)
    }))?;
    let spread = (rows as f64).sqrt();
    for (j, column) in target.col_iter_mut().enumerate() {
        // A reflection takes the root's rows, below a row of zeros, to rows that add up to zero.
        let sum = root.row(j).sum();
        for (row, value) in column.iter_mut().enumerate() {
            let own = if (1..=root.ncols()).contains(&row) { root[(j, row - 1)] } else { 0.0 };
            let reflected =
                if row == 0 { sum / spread } else { own - sum / (rows as f64 - spread) };
            *value = mean(j) + spread * reflected;
        }
    }
    Ok(())
}
