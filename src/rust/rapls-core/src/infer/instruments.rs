//! Instruments for the covariates: what ridge regression on the curves leaves of them (eq. 19).

use crate::engine::{Covariance, RidgeSystem};
use crate::least_squares::{Projection, ALIAS_TOLERANCE};
use crate::linalg::{add_scaled, dot, shifted, weighted_squares};
use crate::method::model::{Model, State};
use crate::method::selection::search::{leaves_directions_out, vertex, Grid, Search, Trial};
use crate::Result;

/// The search's grid. A *place* is a position on a grid that is twice as fine.
const SPACING: f64 = 3.0;
const LAST_STEP: i32 = 7;
pub const LAST_PLACE: f64 = 2.0 * LAST_STEP as f64;

/// Ridge regressions on the curves and an intercept, under the working weights.
pub struct Ridges<'a> {
    model: &'a Model<'a>,
    null: &'a State,
    covariance: Covariance<'a>,
}

/// How the curves best predict a set of columns.
pub struct Tuned {
    /// That of the penalty.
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

    /// Moves `values` so that their weighted product with the curves comes closer to `target`, or
    /// to zero. In that case the result is the residuals of their ridge regression.
    pub fn balance(
        &self,
        system: &RidgeSystem<'_>,
        values: &[f64],
        target: Option<&[f64]>,
    ) -> Result<Vec<f64>> {
        let mut excess = self.covariance.cross_product(values);
        target.inspect(|target| add_scaled(&mut excess, -1.0, target));
        let fitted = self.model.curves.integrate(&system.solve(&excess, self.model.job)?);
        Ok(shifted(values, -1.0, &self.centred(&fitted)))
    }

    pub fn centred(&self, values: &[f64]) -> Vec<f64> {
        self.null.fit.projection.residuals(values)
    }

    /// Tunes a penalty for each of the `sets` of columns, by the leave-one-out error of their span.
    /// So a factor's coding does not matter. The rows stand for so many `observations`.
    pub fn tune(&self, sets: &[Vec<&[f64]>], observations: usize) -> Result<Vec<Tuned>> {
        let Model { regression, curves, clusters, job } = *self.model;
        let weights = regression.weights;
        let span_of = |set: &Vec<&[f64]>| {
            Projection::new(&[regression.covariates, set].concat(), weights, ALIAS_TOLERANCE)
        };
        let spans: Vec<Projection> = sets.iter().map(span_of).collect();
        // A row that stands for several subjects has several times the leverage of one.
        let share = regression.observations() as f64 / observations as f64;
        let try_penalty = |penalty: f64, _: Option<&Vec<Vec<Vec<f64>>>>| {
            let system = self.model.ridge_system(self.null, penalty)?;
            let leverages = system.leverages(clusters, job)?;
            let hold_out = |column: &Vec<f64>| {
                let fitted = self.balance(&system, column, None)?;
                Ok(shifted(&fitted, share, &shifted(&leverages.held_out(&fitted), -1.0, &fitted)))
            };
            let of_span = |span: &Projection| span.basis[1..].iter().map(hold_out).collect();
            let fit: Vec<Vec<Vec<f64>>> = spans.iter().map(of_span).collect::<Result<_>>()?;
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
                weighted_squares(weights, &left) <= 1e-10 * dot(along, along)
            };
            let contained = (0..sets[set].len()).filter(is_contained).collect();
            Ok(Tuned { place: 2.0 * (f64::from(best) + shift), contained })
        };
        (0..sets.len()).map(tuned).collect()
    }
}
