//! The result of a reduction.

use super::coordinates::Coordinates;
use super::gram::Summary;
use super::sketch::Sketch;
use super::term::Term;
use crate::job::Job;
use crate::linalg::{multiply, norm, scaled};
use crate::memory::reserve;
use crate::Result;
use faer::Mat;

/// The functional predictors of a model, each scaled to a total variance of 1.
pub struct Reduced {
    pub coordinates: Coordinates,
    pub sketch: Option<Sketch>,
    /// The coordinates of the curve that is zero everywhere, where an intercept is read.
    pub origin: Vec<f64>,
    pub terms: Vec<ReducedTerm>,
    pub(super) route: Route,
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
    /// That of the term as it was read.
    pub magnitude: f64,
    /// Multiplies panel values to give them a total variance of 1.
    pub(super) scale: f64,
}

/// The way back from coordinates to the grid.
pub(super) enum Route {
    /// The subjects that the factorisation of the Gram matrix pivoted on.
    Wide(Vec<usize>),
    /// The orthonormal directions that the coordinates refer to; `None` for the grid points.
    Tall(Option<Mat<f64>>),
}

impl Reduced {
    /// The `parts` side by side, each times its factor. It has no way back of its own: a slope is
    /// cut into theirs.
    pub fn joined(parts: &[&Self], factors: &[f64]) -> Result<Self> {
        let subjects = parts[0].coordinates.subjects();
        let dimension: usize = parts.iter().map(|part| part.coordinates.dimension()).sum();
        let has_gram = 2 * dimension > subjects;
        reserve(subjects as f64 * (dimension + usize::from(has_gram) * subjects) as f64)?;
        let (mut values, mut origin) = (Mat::zeros(dimension, subjects), Vec::new());
        for (part, factor) in parts.iter().zip(factors) {
            let own = part.coordinates.matrix().transpose();
            values.subrows_mut(origin.len(), own.nrows()).copy_from(own * *factor);
            origin.extend(scaled(*factor, &part.origin));
        }
        let gram = has_gram.then(|| multiply(values.transpose(), values.as_ref()));
        let coordinates = Coordinates::new(values, dimension, gram);
        Ok(Self { coordinates, sketch: None, origin, terms: Vec::new(), route: Route::Tall(None) })
    }

    /// With a sketch, if a factorisation would take `least_products`.
    pub fn sketched(self, least_products: f64, job: &Job) -> Result<Self> {
        Ok(Self { sketch: Sketch::new(&self.coordinates, least_products, job)?, ..self })
    }

    /// Whether the way back to the grid reads the curves.
    pub fn is_wide(&self) -> bool {
        matches!(self.route, Route::Wide(_))
    }

    /// What to add to an intercept for centred curves, to get the one for the curves as given.
    pub fn origin_effects(&self, slopes: &[f64]) -> Vec<f64> {
        let of_layer = |slope: &[f64]| crate::linalg::dot(&self.origin, slope);
        slopes.chunks(self.coordinates.dimension()).map(of_layer).collect()
    }
}

impl ReducedTerm {
    pub(super) fn new(term: &Term<'_>, summary: Summary, variance: f64) -> Self {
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
            magnitude: term.magnitude,
            scale: unit_variance_scale(variance),
            means: summary.means,
        }
    }
}

pub(super) fn unit_variance_scale(variance: f64) -> f64 {
    if variance > 0.0 {
        variance.sqrt().recip()
    } else {
        0.0
    }
}
