//! RAPLS with as many components as it takes to reach the ridge fit. The penalty then does all the
//! shrinking, and the ridge fit's leverages give held-out predictions without a refit.

use super::estimate::Estimate;
use super::fixed_point::Status;
use super::leave_out::{leave_one_out, Inflation};
use super::model::{Model, State};
use super::ridge::{self, Hessian};
use crate::linalg::dot;
use crate::Result;

pub struct Limit {
    pub components: usize,
    pub estimate: Estimate,
    /// Each row's linear predictor without its unit.
    pub held_out: Vec<f64>,
    pub slope_freedom: f64,
}

/// The fit with the fewest components whose penalised deviance is within `slack` of the ridge
/// fit's.
pub fn limit(model: &Model<'_>, start: State, penalty: f64, slack: f64) -> Result<Limit> {
    let ridge = ridge::fit(model, start, penalty, 1e-9)?;
    let hessian = Hessian::new(model, &ridge, penalty)?;
    let inflation = Inflation::of_ridge(model, &hessian)?;
    let slope_freedom = (inflation.trace() - ridge.fit.projection.rank() as f64).max(0.0);
    let products = hessian.covariance.cross_product(&ridge.residual_response());
    let whole_gain = dot(&products, &hessian.solve(products.clone()));
    let capacity = model.capacity(&ridge);
    let mut count = (slope_freedom as usize).clamp(8, 32).min(capacity);
    let (components, slope) = loop {
        let directions = model.directions(&ridge, count)?;
        let found = directions.components(penalty);
        let mut shortfall = whole_gain;
        let needed = found.iter().position(|component| {
            shortfall -= component.gain;
            shortfall <= slack
        });
        if needed.is_some() || found.len() < count || count == capacity {
            let components = needed.map_or(found.len(), |last| last + 1);
            break (components, directions.slope(&directions.solutions(penalty)[components]));
        }
        count = (2 * count).min(capacity);
    };
    let state = model.state_at(&ridge, slope).unwrap_or_else(|| ridge.clone());
    Ok(Limit {
        components,
        estimate: Estimate::new(state, Status::Converged, 1),
        held_out: leave_one_out(model, &ridge, &inflation)?,
        slope_freedom,
    })
}
