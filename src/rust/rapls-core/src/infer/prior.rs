//! A normal prior on each term's slope, learned from the data, and what follows from it.
//!
//! The data are one standard normal observation of the slope along each mode. A term offers several
//! shapes of prior, each given by the covariance that it implies for those observations. The prior
//! is the posterior mean of their multiples, with shapes equally likely and their standard
//! deviations flat. A flat logarithm would let a weak signal shrink the prior, and so the band, to
//! nothing.

use crate::job::map_in_parallel;
use crate::linalg::{eigen, multiply, Cholesky};
use crate::{Error, Result};
use faer::{Mat, MatRef};

pub struct Prior<'a> {
    pub observations: &'a [f64],
    /// Each term's shapes; the first is white noise.
    pub shapes: &'a [Vec<MatRef<'a, f64>>],
}

/// A multiple of each shape of each term.
pub type Multiples = Vec<Vec<f64>>;

impl Prior<'_> {
    /// The factor of the observations' covariance, without the term `skipped`.
    fn marginal(&self, multiples: &Multiples, skipped: Option<usize>) -> Result<Cholesky> {
        let size = self.observations.len();
        let mut covariance = Mat::<f64>::identity(size, size);
        for term in (0..self.shapes.len()).filter(|term| Some(*term) != skipped) {
            for (shape, multiple) in self.shapes[term].iter().zip(&multiples[term]) {
                faer::zip!(&mut covariance, shape)
                    .for_each(|faer::unzip!(sum, own)| *sum += multiple * own);
            }
        }
        // Rounding in a huge multiple must not make it indefinite.
        (0..size).for_each(|j| covariance[(j, j)] *= 1.0 + 1e-12);
        Cholesky::new(covariance).ok_or(Error::Numerical { what: "The slope's uncertainty" })
    }

    /// The observations and the shapes of `term`, in units in which the rest is white noise.
    fn whitened(&self, multiples: &Multiples, term: usize) -> Result<(Mat<f64>, Vec<Mat<f64>>)> {
        let factor = self.marginal(multiples, Some(term))?;
        let mut observations =
            Mat::from_fn(self.observations.len(), 1, |i, _| self.observations[i]);
        factor.whiten(observations.as_mut());
        let whiten = |shape: &MatRef<'_, f64>| {
            let mut shape = shape.to_owned();
            if self.shapes.len() > 1 {
                factor.whiten(shape.as_mut());
                factor.whiten(shape.as_mut().transpose_mut());
            }
            shape
        };
        Ok((observations, self.shapes[term].iter().map(whiten).collect()))
    }

    /// The multiples of one term's shapes, given those of the others.
    fn update(&self, multiples: &Multiples, term: usize) -> Result<Vec<f64>> {
        let (observations, shapes) = self.whitened(multiples, term)?;
        // Each multiple with its log posterior, from a signal lost in the noise to rounding error.
        let of_shape = |shape: &Mat<f64>| -> Result<Vec<(f64, f64)>> {
            let (values, vectors) = eigen(shape)?;
            let trace: f64 = values.iter().sum();
            let along = multiply(vectors.transpose(), observations.as_ref());
            let at = |step: i32| {
                let size = 0.5 * f64::from(step);
                let multiple = if trace > 1e-280 { size.exp() / trace } else { 0.0 };
                let misfit = |(value, along): (&f64, &f64)| {
                    let variance = 1.0 + multiple * value.max(0.0);
                    variance.ln() + along * along / variance
                };
                let misfit: f64 = values.iter().zip(along.col_as_slice(0)).map(misfit).sum();
                (multiple, 0.5 * (size - misfit))
            };
            Ok((-8..=60).map(at).collect())
        };
        let grids = map_in_parallel(&shapes, of_shape)?;
        let highest = grids.iter().flatten().map(|(_, log)| *log).fold(f64::NEG_INFINITY, f64::max);
        let total: f64 = grids.iter().flatten().map(|(_, log)| (log - highest).exp()).sum();
        let share = |(multiple, log): &(f64, f64)| multiple * (log - highest).exp() / total;
        Ok(grids.iter().map(|grid| grid.iter().map(share).sum()).collect())
    }

    /// Updates each of the `terms` in turn.
    fn sweep(&self, multiples: &mut Multiples, terms: impl Iterator<Item = usize>) -> Result<()> {
        for term in terms {
            multiples[term] = self.update(multiples, term)?;
        }
        Ok(())
    }

    pub fn learn(&self) -> Result<Multiples> {
        let mut multiples: Multiples = self.shapes.iter().map(|own| vec![0.0; own.len()]).collect();
        for _ in 0..self.shapes.len().min(3) {
            self.sweep(&mut multiples, 0..self.shapes.len())?;
        }
        Ok(multiples)
    }

    /// The inverse of the observations' covariance.
    pub fn precision(&self, multiples: &Multiples) -> Result<Mat<f64>> {
        let root = self.marginal(multiples, None)?.inverse_root();
        Ok(multiply(root.transpose(), root.as_ref()))
    }

    /// The same if `term` had no slope. The priors of its rivals are learned again without it.
    pub fn precision_without(&self, multiples: &Multiples, term: usize) -> Result<Mat<f64>> {
        let mut null = multiples.clone();
        null[term].fill(0.0);
        self.sweep(&mut null, self.rivals(term).into_iter())?;
        self.precision(&null)
    }

    /// The few other terms whose white noise looks most like that of `term`, in their own order.
    /// Only those can take its place, and the groups of one factor do not overlap at all.
    fn rivals(&self, term: usize) -> Vec<usize> {
        const MOST_RIVALS: usize = 3;
        let overlap = |other: usize| {
            let (own, other) = (self.shapes[term][0], self.shapes[other][0]);
            let products = own.col_iter().zip(other.col_iter()).map(|(a, b)| a.transpose() * b);
            products.sum::<f64>() / other.norm_l2().max(f64::MIN_POSITIVE)
        };
        let others = (0..self.shapes.len()).filter(|other| *other != term);
        let mut ranked: Vec<_> = others.map(|other| (other, overlap(other))).collect();
        ranked.sort_by(|a, b| b.1.total_cmp(&a.1));
        let mut rivals: Vec<_> = ranked.iter().take(MOST_RIVALS).map(|(other, _)| *other).collect();
        rivals.sort_unstable();
        rivals
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// With `k` observations of variance `1 + m`, the posterior of `m` depends only on their sum of
    /// squares. Its mean is found here by the midpoint rule in the standard deviation, whose prior
    /// is flat. A second shape that is the same takes half of it.
    #[test]
    fn the_learned_multiple_is_the_posterior_mean() -> Result<()> {
        const COUNT: usize = 12;
        let identity = Mat::<f64>::identity(COUNT, COUNT);
        for size in [1.5, 4.0, 30.0] {
            let (observations, count) = ([size; COUNT], COUNT as f64);
            let density =
                |m: f64| (-0.5 * count * ((1.0 + m).ln() + size * size / (1.0 + m))).exp();
            let multiples =
                (0..100_000).map(|step| ((f64::from(step) + 0.5) * size / 5000.0).powi(2));
            let expected = multiples.clone().map(|m| m * density(m)).sum::<f64>()
                / multiples.map(density).sum::<f64>();
            for shapes in [1, 2] {
                let own = [vec![identity.as_ref(); shapes]];
                let learned = Prior { observations: &observations, shapes: &own }.learn()?;
                assert!((learned[0][0] * shapes as f64 / expected - 1.0).abs() < 0.01, "{size}");
            }
        }
        Ok(())
    }
}
