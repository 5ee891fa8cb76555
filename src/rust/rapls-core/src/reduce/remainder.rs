//! What is left of curves once a table in memory is taken from them, without a copy.

use super::source::{Source, Visitor};
use crate::linalg::vectorised;
use crate::Result;
use std::ops::Range;

pub struct Remainder<'a> {
    pub curves: Box<dyn Source + 'a>,
    /// A column for each point.
    pub removed: &'a [f64],
}

impl Source for Remainder<'_> {
    fn subjects(&self) -> usize {
        self.curves.subjects()
    }

    fn points(&self) -> usize {
        self.curves.points()
    }

    fn scan(&self, points: Range<usize>, visit: &mut Visitor<'_>) -> Result<()> {
        let mut left = vec![0.0; self.subjects()];
        self.curves.scan(points, &mut |point, values| {
            let removed = &self.removed[point * values.len()..];
            vectorised(
                #[inline(always)]
                || {
                    for ((left, value), removed) in left.iter_mut().zip(values).zip(removed) {
                        *left = value - removed;
                    }
                },
            );
            visit(point, &left);
        })
    }

    fn locate<'a>(&'a self, point: usize, places: &mut Vec<&'a [f64]>) {
        self.curves.locate(point, places);
        places.push(&self.removed[point * self.subjects()..][..self.subjects()]);
    }

    fn magnitude(&self) -> f64 {
        self.curves.magnitude()
    }
}
