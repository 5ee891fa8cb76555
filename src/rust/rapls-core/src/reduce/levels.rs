//! The Gram matrices of two weightings of the points, for the price of one. Points whose weights
//! have the same ratio are multiplied together, and their product enters both sums.

use super::gram::{summarise_blocks, Summary};
use super::source::{Source, Visitor};
use super::term::{blocks, Term};
use crate::job::Job;
use crate::memory::reserve;
use crate::Result;
use faer::Mat;
use rayon::prelude::*;
use std::ops::Range;

/// A source with its points in another order.
struct Reordered<'a> {
    source: &'a dyn Source,
    order: &'a [usize],
}

impl Source for Reordered<'_> {
    fn subjects(&self) -> usize {
        self.source.subjects()
    }

    fn points(&self) -> usize {
        self.order.len()
    }

    fn scan(&self, points: Range<usize>, visit: &mut Visitor<'_>) -> Result<()> {
        points.into_iter().try_for_each(|place| {
            let point = self.order[place];
            self.source.scan(point..point + 1, &mut |_, values| visit(place, values))
        })
    }

    fn locate<'a>(&'a self, place: usize, places: &mut Vec<&'a [f64]>) {
        self.source.locate(self.order[place], places);
    }
}

/// The summary of a term, and that of the term with its relative weights times `multiples`. Those
/// should take few distinct values, and the source should be in memory.
pub fn summarise_twice(term: &Term<'_>, multiples: &[f64], job: &Job) -> Result<[Summary; 2]> {
    let subjects = term.source.subjects();
    reserve(6.0 * multiples.len() as f64 + (subjects as f64).powi(2))?;
    let mut order: Vec<usize> = (0..multiples.len()).collect();
    order.par_sort_by(|a, b| multiples[*a].total_cmp(&multiples[*b]));
    let (mut pieces, mut first) = (Vec::new(), 0);
    for level in order.chunk_by(|a, b| multiples[*a] == multiples[*b]) {
        pieces.extend(blocks(first..first + level.len(), subjects));
        first += level.len();
    }
    let source = Box::new(Reordered { source: term.source.as_ref(), order: &order });
    let weights = term.weights_at(&order);
    let mut sorted = Term::new(source, &weights, term.cosines.at(&order));
    sorted.magnitude = term.magnitude;

    let mut scaled = Summary::zero(term, Mat::zeros(subjects, subjects));
    let mut plain = summarise_blocks(&sorted, &pieces, job, |piece, partial| {
        scaled.add_scaled(multiples[order[piece.start]], partial);
    })?;
    scaled.means = vec![0.0; order.len()];
    order.iter().zip(&plain.means).for_each(|(point, mean)| scaled.means[*point] = *mean);
    plain.means.clone_from(&scaled.means);
    Ok([plain, scaled])
}
