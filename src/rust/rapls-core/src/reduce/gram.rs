//! The one heavy pass over a wide predictor: inner products between subjects.

use super::term::{blocks, Panel, Term, PANEL_WIDTH};
use crate::job::{reserve, Job};
use crate::linalg::{add_outer_product, add_scaled, multiply_into};
use crate::Result;
use faer::{Accum, Mat};
use std::ops::Range;

/// Sums over a range of grid points. Those of adjoining ranges add up.
pub struct Summary {
    /// The lower triangle of the subjects' Gram matrix; empty if it was not asked for.
    pub gram: Mat<f64>,
    /// Each subject's inner products with the cosines and, last, with the mean curve.
    pub scores: Mat<f64>,
    /// The mean curve's inner products with the cosines.
    pub mean_scores: Vec<f64>,
    /// The mean at each point; NaN where a value is not finite.
    pub means: Vec<f64>,
}

impl Summary {
    fn zero(term: &Term<'_>, with_gram: bool) -> Self {
        let (subjects, cosines) = (term.source.subjects(), term.cosines.count());
        let size = if with_gram { subjects } else { 0 };
        Self {
            gram: Mat::zeros(size, size),
            scores: Mat::zeros(subjects, cosines + 1),
            mean_scores: vec![0.0; cosines],
            means: Vec::new(),
        }
    }

    fn add_panel(&mut self, term: &Term<'_>, panel: &Panel<'_>, functions: &mut Mat<f64>) {
        let cosines = term.cosines.count();
        let mut waves = Vec::new();
        for (offset, mean) in panel.means.iter().enumerate() {
            let point = panel.first + offset;
            let mean = if mean.is_nan() { 0.0 } else { mean * term.factor(point) };
            let values = functions.col_as_slice_mut(offset);
            term.cosines.evaluate(
                point,
                term.root_weight(point),
                &mut values[..cosines],
                &mut waves,
            );
            values[cosines] = mean;
            self.mean_scores
                .iter_mut()
                .zip(values)
                .for_each(|(score, cosine)| *score += mean * *cosine);
        }
        let functions = functions.subcols(0, panel.means.len());
        multiply_into(self.scores.as_mut(), Accum::Add, panel.values, functions.transpose());
        if self.gram.nrows() > 0 {
            add_outer_product(self.gram.as_mut(), panel.values);
        }
        self.means.extend_from_slice(panel.means);
    }

    /// Adds the summary of the points that follow, and leaves it zero for reuse.
    fn absorb(&mut self, next: &mut Self) {
        fn drain(target: &mut [f64], source: &mut [f64]) {
            add_scaled(target, 1.0, source);
            source.fill(0.0);
        }
        for j in 0..self.gram.ncols() {
            drain(&mut self.gram.col_as_slice_mut(j)[j..], &mut next.gram.col_as_slice_mut(j)[j..]);
        }
        for j in 0..self.scores.ncols() {
            drain(self.scores.col_as_slice_mut(j), next.scores.col_as_slice_mut(j));
        }
        drain(&mut self.mean_scores, &mut next.mean_scores);
        self.means.append(&mut next.means);
    }
}

/// Summarises `points` of a term, block by block on threads, adding the blocks in order.
pub fn summarise(term: &Term<'_>, points: Range<usize>, job: &Job) -> Result<Summary> {
    let subjects = term.source.subjects();
    let blocks = blocks(points.clone(), subjects);
    let threads = rayon::current_num_threads().min(blocks.len());
    reserve((threads + 1) as f64 * subjects as f64 * (subjects + PANEL_WIDTH) as f64)?;
    let mut total = Summary::zero(term, true);
    total.means.reserve_exact(points.len());
    let fill = |partial: &mut Summary, block: &Range<usize>| {
        let mut functions = Mat::zeros(term.cosines.count() + 1, PANEL_WIDTH);
        term.for_each_panel(block.clone(), |panel| partial.add_panel(term, &panel, &mut functions))
    };
    job.in_order(&blocks, || Summary::zero(term, true), fill, |partial| total.absorb(partial))?;
    Ok(total)
}

/// Summarises a term without its Gram matrix, and shows each panel to `visit`.
pub fn summarise_panels(
    term: &Term<'_>,
    job: &Job,
    mut visit: impl FnMut(&Panel<'_>),
) -> Result<Summary> {
    let mut summary = Summary::zero(term, false);
    let mut functions = Mat::zeros(term.cosines.count() + 1, PANEL_WIDTH);
    let points = term.source.points();
    for first in (0..points).step_by(NARROW_PANEL) {
        job.check()?;
        term.for_each_panel(first..points.min(first + NARROW_PANEL), |panel| {
            summary.add_panel(term, &panel, &mut functions);
            visit(&panel);
        })?;
    }
    Ok(summary)
}

/// Points in a panel of very many subjects, where a full one would be a second copy of the data.
pub const NARROW_PANEL: usize = 16;
