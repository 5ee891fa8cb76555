//! Curves whose effect varies: each is centred, and multiplied by its subject's factor.

use super::source::{Source, Visitor};
use super::term::mean;
use crate::linalg::max_abs;
use crate::Result;
use std::ops::Range;

pub struct Scaled<'a> {
    pub curves: Box<dyn Source + 'a>,
    pub factors: &'a [f64],
}

impl Source for Scaled<'_> {
    fn subjects(&self) -> usize {
        self.curves.subjects()
    }

    fn points(&self) -> usize {
        self.curves.points()
    }

    fn scan(&self, points: Range<usize>, visit: &mut Visitor<'_>) -> Result<()> {
        let mut scaled = vec![0.0; self.subjects()];
        self.curves.scan(points, &mut |point, values| {
            let centre = mean(values);
            for ((target, value), factor) in scaled.iter_mut().zip(values).zip(self.factors) {
                *target = factor * (value - centre);
            }
            visit(point, &scaled);
        })
    }

    fn magnitude(&self) -> f64 {
        self.curves.magnitude() * max_abs(self.factors).log2().round().clamp(-400.0, 400.0).exp2()
    }
}
