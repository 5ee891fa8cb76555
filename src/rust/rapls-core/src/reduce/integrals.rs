//! Integrals of curves against given functions, which is all that a prediction asks of them.

use super::scan::over_blocks;
use super::source::Source;
use crate::job::Job;
use crate::linalg::{multiply_into, prefetch, vectorised, LANES};
use crate::memory::reserve;
use crate::Result;
use faer::{Accum, Mat, MatRef};
use std::ops::Range;

/// Each subject's integral of `curve - centre` against each column of `functions`.
/// `quadrature` has a weight for each point, or one for all. Points without a centre are skipped.
/// With a `unit`, a last column holds the integrals of the squares, in that unit.
pub fn integrate(
    source: &dyn Source,
    centre: &[f64],
    quadrature: &[f64],
    functions: MatRef<'_, f64>,
    unit: Option<f64>,
    job: &Job,
) -> Result<Mat<f64>> {
    const CACHED_VALUES: usize = 2500;
    const WIDEST: usize = 32;
    let (subjects, count) = (source.subjects(), functions.ncols());
    // A panel is no larger than the first-level cache, or than the sums that it is added to.
    let width = (CACHED_VALUES / subjects).max(count).clamp(1, WIDEST);
    reserve(((2 * rayon::current_num_threads() + 2) * subjects * (count + 1 + width)) as f64)?;
    let work = |block: Range<usize>| {
        let mut sums = Sums::new(subjects, count, width, unit);
        source.scan(block, &mut |point, values| {
            if !centre[point].is_nan() {
                let weight = quadrature[point.min(quadrature.len() - 1)];
                sums.add(values, centre[point], weight, functions.row(point).iter());
            }
        })?;
        sums.add_panel();
        Ok(sums.totals)
    };
    let mut total = Mat::zeros(subjects, count + usize::from(unit.is_some()));
    over_blocks(source, job, work, |sums| total += sums)?;
    Ok(total)
}

/// The integrals over some points. The latest of those wait in a panel.
struct Sums {
    totals: Mat<f64>,
    panel: Mat<f64>,
    /// The weighted functions at the panel's points.
    factors: Mat<f64>,
    waiting: usize,
    unit: Option<f64>,
}

impl Sums {
    fn new(subjects: usize, count: usize, width: usize, unit: Option<f64>) -> Self {
        let totals = Mat::zeros(subjects, count + usize::from(unit.is_some()));
        let (panel, factors) = (Mat::zeros(subjects, width), Mat::zeros(width, count));
        Self { totals, panel, factors, waiting: 0, unit }
    }

    fn add<'a>(
        &mut self,
        values: &[f64],
        centre: f64,
        weight: f64,
        functions: impl Iterator<Item = &'a f64>,
    ) {
        let factors = self.factors.row_mut(self.waiting).iter_mut();
        factors.zip(functions).for_each(|(factor, value)| *factor = weight * value);
        let (centred, last) = (self.panel.col_as_slice_mut(self.waiting), self.factors.ncols());
        let squares =
            self.unit.map(|unit| (weight.sqrt() / unit, self.totals.col_as_slice_mut(last)));
        vectorised(
            #[inline(always)]
            || {
                values.chunks(LANES).for_each(|line| prefetch(&line[0], AHEAD_BYTES));
                centred.iter_mut().zip(values).for_each(|(own, value)| *own = value - centre);
                if let Some((scale, sums)) = squares {
                    sums.iter_mut()
                        .zip(centred)
                        .for_each(|(sum, own)| *sum += (scale * *own).powi(2));
                }
            },
        );
        self.waiting += 1;
        if self.waiting == self.panel.ncols() {
            self.add_panel();
        }
    }

    fn add_panel(&mut self) {
        let count = std::mem::take(&mut self.waiting);
        let totals = self.totals.subcols_mut(0, self.factors.ncols());
        multiply_into(
            totals,
            Accum::Add,
            self.panel.subcols(0, count),
            self.factors.subrows(0, count),
        );
    }
}
const AHEAD_BYTES: usize = 8192;
