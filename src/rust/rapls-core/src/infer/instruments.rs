//! Instruments for the covariates: what ridge regression on the curves leaves of them (eq. 19).

use crate::engine::{ConjugateGradients, Covariance, RidgeSystem};
use crate::least_squares::layers::centred;
use crate::least_squares::{Projection, Working, ALIAS_TOLERANCE};
use crate::linalg::{add_scaled, dot, shifted, sum, times, weighted_squares};
use crate::method::model::{Model, State};
use crate::method::selection::search::{leaves_directions_out, vertex, Grid, Search, Trial};
use crate::Result;

/// The search's grid. A *place* is a position on a grid that is twice as fine. Later places have
/// smaller penalties.
const SPACING: f64 = 3.0;
const LAST_STEP: i32 = 7;
pub const LAST_PLACE: f64 = 2.0 * LAST_STEP as f64;

/// The curves contain a covariate if they predict all but this share of its variance.
const CONTAINED: f64 = 1e-6;

/// A fit's whole information matrix, and the projection onto the intercepts under it.
pub struct Information<'a> {
    pub working: &'a Working,
    pub intercepts: Projection,
}

/// Ridge regressions on the curves and an intercept, under the working weights.
pub struct Ridges<'a> {
    model: &'a Model<'a>,
    null: &'a State,
    covariance: Covariance<'a>,
}

/// How the curves best predict a set of columns.
pub struct Tuned {
    /// The place of the best penalty.
    pub place: f64,
    /// The columns, by their position in the set, that the curves leave nothing of.
    pub contained: Vec<usize>,
}

impl<'a> Ridges<'a> {
    /// `null` is the fit of a least-squares `model` whose only covariate is the intercept.
    pub fn new(model: &'a Model<'a>, null: &'a State) -> Self {
        Self { model, null, covariance: model.covariance(null) }
    }

    fn grid(&self) -> Grid {
        Grid { trace: self.covariance.trace(), spacing: SPACING, steps: -1..=LAST_STEP }
    }

    pub fn system_at(&self, place: usize) -> Result<RidgeSystem<'a>> {
        self.model.ridge_system(self.null, self.grid().penalty(place as f64 / 2.0))
    }

    /// The slope of the ridge regression of `values` on the curves less any `origin`.
    fn slope(
        &self,
        system: &RidgeSystem<'_>,
        values: &[f64],
        origin: Option<&[f64]>,
    ) -> Result<Vec<f64>> {
        system.solve(
            &self.cross_product(&times(self.covariance.weights, values), origin),
            self.model.job,
        )
    }

    /// The residuals of centred `values` from their ridge regression, under the weights alone.
    fn left_of(&self, system: &RidgeSystem<'_>, values: &[f64]) -> Result<Vec<f64>> {
        let fitted = self.model.curves.integrate(&self.slope(system, values, None)?);
        Ok(shifted(values, -1.0, &self.null.fit.projection.residuals(&fitted)))
    }

    /// The share that a second regression keeps of what a first leaves of the `layers`: omega in
    /// eq. 19. It is 1 for a projection, and near 0 if the regression nearly interpolates.
    pub fn kept_share(&self, system: &RidgeSystem<'_>, layers: &[Vec<f64>]) -> Result<f64> {
        let weights = self.covariance.weights;
        let (mut once, mut twice) = (0.0, 0.0);
        for layer in layers {
            let centred = self.null.fit.projection.residuals(layer);
            let left = self.left_of(system, &centred)?;
            once += dot(&times(weights, &centred), &left);
            twice += weighted_squares(weights, &left);
        }
        Ok(if once > twice { twice / once } else { 1.0 })
    }

    /// The product of each layer's `weighted` values with the curves less any `origin`.
    fn cross_product(&self, weighted: &[f64], origin: Option<&[f64]>) -> Vec<f64> {
        let curves = self.model.curves;
        let mut product = curves.combine(weighted);
        let layers =
            product.chunks_mut(curves.dimension().max(1)).zip(weighted.chunks(curves.subjects()));
        if let Some(origin) = origin {
            layers.for_each(|(own, weighted)| add_scaled(own, -sum(weighted), origin));
        }
        product
    }

    /// The residuals of `values` from their ridge regression on the curves, under the information
    /// in `whole`, whose projection removes the intercepts. Values with a mean keep it, and come
    /// closer to being orthogonal to the curves less the `origin`.
    pub fn residuals(
        &self,
        (system, whole): (&RidgeSystem<'_>, &Information<'_>),
        values: &[f64],
        origin: Option<&[f64]>,
    ) -> Result<Vec<f64>> {
        /// Relative to the residuals under the weights alone, from which the iteration starts.
        const ACCURACY: f64 = 1e-3;
        let Model { curves, job, .. } = *self.model;
        let layers = values.len() / curves.subjects();
        // The iteration starts nearer if each layer is centred under the weights of its own system.
        let of_layer = |own| match origin {
            Some(_) => self.slope(system, own, origin),
            None => self.slope(system, &self.null.fit.projection.residuals(own), None),
        };
        let slopes: Vec<Vec<f64>> =
            values.chunks(curves.subjects()).map(of_layer).collect::<Result<_>>()?;
        let slope = centred(slopes.concat(), layers);
        let less = |values: &[f64], slope: &[f64]| {
            shifted(values, -1.0, &whole.intercepts.residuals(&curves.integrate(slope)))
        };
        let residuals = less(values, &slope);
        if whole.working.coupling.is_none() || slope.is_empty() {
            return Ok(residuals);
        }
        let (penalty, product) = (system.penalty(), whole.working.inform(&residuals));
        let descent = shifted(&self.cross_product(&product, origin), -penalty, &slope);
        let precondition = &|values: &[f64]| {
            let solved = values.chunks(curves.dimension()).flat_map(|own| system.precondition(own));
            centred(solved.collect(), layers)
        };
        let covariance = &Covariance::under(curves, whole.working, &whole.intercepts);
        let solver = ConjugateGradients { covariance, penalty, precondition, job };
        Ok(less(&residuals, &solver.solve(&centred(descent, layers), ACCURACY, 0.0)?))
    }

    /// Tunes a penalty for each of the `sets` of columns, by the leave-one-out error of their span.
    /// So a factor's coding does not matter. The rows stand for so many `observations`.
    pub fn tune(&self, sets: &[Vec<&[f64]>], observations: usize) -> Result<Vec<Tuned>> {
        let Model { regression, curves, clusters, job } = *self.model;
        let weights = regression.weights;
        let span_of = |set: &Vec<&[f64]>| {
            Projection::new(&[&regression.covariates[..], set].concat(), weights, ALIAS_TOLERANCE)
        };
        let spans: Vec<Projection> = sets.iter().map(span_of).collect();
        // A row that stands for several subjects has several times the leverage of one.
        let share = regression.observations() as f64 / observations as f64;
        let try_penalty = |penalty: f64, _: Option<&Vec<Vec<Vec<f64>>>>| {
            let system = self.model.ridge_system(self.null, penalty)?;
            let leverages = system.leverages(clusters, job)?;
            let hold_out = |column: &&Vec<f64>| {
                let left = self.left_of(&system, column)?;
                Ok(shifted(&left, share, &shifted(&leverages.held_out(&left), -1.0, &left)))
            };
            let columns = Vec::from_iter(spans.iter().flat_map(|span| &span.basis[1..]));
            let mut held_out = self.model.map(&columns, hold_out)?.into_iter();
            let of_span = |span: &Projection| held_out.by_ref().take(span.rank() - 1).collect();
            let fit: Vec<Vec<Vec<f64>>> = spans.iter().map(of_span).collect();
            let error =
                |own: &Vec<Vec<f64>>| own.iter().map(|e| weighted_squares(weights, e)).sum();
            let may_miss_signal = leaves_directions_out(leverages.trace() - 1.0, curves.rank());
            Ok(Trial { errors: fit.iter().map(error).collect(), fit, may_miss_signal })
        };
        let mut search = Search::new(self.grid(), try_penalty);
        for set in (0..sets.len()).filter(|&set| spans[set].rank() > 1) {
            search.scan(set, observations)?;
        }
        let tuned = |set: usize| {
            if spans[set].rank() == 1 {
                return Ok(Tuned { place: 0.0, contained: Vec::new() });
            }
            let best = search.best(set);
            let mut error = |by: i32| search.error(best + by, set);
            let (shift, _) = vertex([error(-1)?, error(0)?, error(1)?]);
            let is_contained = |&column: &usize| {
                let along = &spans[set].along(sets[set][column])[1..];
                let mut left = vec![0.0; weights.len()];
                for (factor, held_out) in along.iter().zip(&search.trials[&best].fit[set]) {
                    add_scaled(&mut left, *factor, held_out);
                }
                weighted_squares(weights, &left) <= CONTAINED * dot(along, along)
            };
            let contained = (0..sets[set].len()).filter(is_contained).collect();
            Ok(Tuned { place: 2.0 * (f64::from(best) + shift), contained })
        };
        (0..sets.len()).map(tuned).collect()
    }
}
