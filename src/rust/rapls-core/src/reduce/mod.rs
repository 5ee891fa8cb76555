//! From curves on a grid to a few coordinates a subject, and back.
//!
//! RAPLS sees the curves only through inner products, so every fit, fold and refit runs on
//! [`Coordinates`]. They come from the subjects' Gram matrix when there are more grid points than
//! subjects (`wide`), and from the grid values themselves otherwise (`tall`).

pub mod condense;
mod coordinates;
pub mod cosines;
pub mod expand;
pub mod gram;
pub mod regions;
pub mod scan;
pub mod smooth;
pub mod source;
mod tall;
pub mod term;
mod wide;

pub use coordinates::Coordinates;

use crate::job::Job;
use crate::linalg::{norm, PivotedCholesky};
use crate::Result;
use faer::Mat;
use gram::Summary;
use term::Term;

/// The functional predictors of a model, each scaled to a total variance of 1.
pub struct Reduced {
    pub coordinates: Coordinates,
    /// The coordinates of the curve that is zero everywhere, where an intercept is read.
    pub origin: Vec<f64>,
    pub terms: Vec<ReducedTerm>,
    route: Route,
}

/// What the reduction learned about one predictor.
pub struct ReducedTerm {
    /// The mean at each point; NaN where a value is not finite.
    pub means: Vec<f64>,
    /// The root of the total variance, in the data's units.
    pub spread: f64,
    /// The subjects' centred scores on each cosine that sees any variation.
    pub scores: Vec<Vec<f64>>,
    /// Those scores for the curve that is zero everywhere.
    pub origin_scores: Vec<f64>,
    /// Multiplies panel values to give them a total variance of 1.
    scale: f64,
}

/// The way back from coordinates to the grid.
enum Route {
    /// The factor of the Gram matrix.
    Wide(PivotedCholesky),
    /// The orthonormal directions that the coordinates refer to; `None` for the grid points.
    Tall(Option<Mat<f64>>),
}

impl Reduced {
    /// What to add to an intercept for centred curves, to get the one for the curves as given.
    pub fn origin_effect(&self, slope: &[f64]) -> f64 {
        crate::linalg::dot(&self.origin, slope)
    }
}

impl ReducedTerm {
    fn new(term: &Term<'_>, summary: Summary, variance: f64) -> Self {
        // A score this far below what the curves' size allows is rounding error.
        const NEGLIGIBLE_SCORE: f64 = 1e-9;
        let cosine_norm = (0..term.source.points())
            .map(|point| term.root_weight(point).powi(2))
            .sum::<f64>()
            .sqrt();
        let floor =
            NEGLIGIBLE_SCORE * cosine_norm * (variance * term.source.subjects() as f64).sqrt();
        let seen: Vec<usize> = (0..summary.mean_scores.len())
            .filter(|&j| norm(summary.scores.col_as_slice(j)) > floor)
            .collect();
        Self {
            spread: variance.sqrt() * term.unit(),
            scores: seen.iter().map(|&j| summary.scores.col_as_slice(j).to_vec()).collect(),
            origin_scores: seen.iter().map(|&j| -summary.mean_scores[j]).collect(),
            scale: unit_variance_scale(variance),
            means: summary.means,
        }
    }
}

fn unit_variance_scale(variance: f64) -> f64 {
    if variance > 0.0 {
        variance.sqrt().recip()
    } else {
        0.0
    }
}

/// Reduces `terms` by the cheaper route. `weights` enter only each term's total variance.
pub fn reduce(terms: &[Term<'_>], weights: &[f64], job: &Job) -> Result<Reduced> {
    let points: usize = terms.iter().map(|term| term.source.points()).sum();
    if points < weights.len() {
        return tall::reduce(terms, weights, job);
    }
    let summarise = |term: &Term<'_>| gram::summarise(term, 0..term.source.points(), job);
    from_summaries(terms, terms.iter().map(summarise).collect::<Result<_>>()?, weights)
}

pub use wide::from_summaries;
