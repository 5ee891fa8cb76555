//! Each row's prediction from a fit without it, or without its cluster, at the cost of one fit
//! (eq. 9).

use crate::engine::Leverages;
use crate::least_squares::layers::free_part;
use crate::linalg::shifted;
use crate::method::model::{Model, State};
use crate::Result;

/// The held-out linear predictors of the `ridge` fit, and its slope's degrees of freedom. They
/// follow from the leverages of each of its layers.
pub fn ridge_held_out(
    model: &Model<'_>,
    ridge: &State,
    leverages_of: impl Fn(&State) -> Result<Leverages>,
) -> Result<(Vec<f64>, f64)> {
    let (mut eta, mut freedom, layers) = (Vec::new(), 0.0, model.diagonal(ridge));
    for layer in layers.iter() {
        let leverages = leverages_of(layer)?;
        freedom += (leverages.trace() - layer.fit.projection.rank() as f64).max(0.0);
        eta.extend(held_out(model, layer, &leverages));
    }
    Ok((eta, free_part(freedom, layers.len())))
}

/// The held-out linear predictors of the covariates alone.
pub fn null_held_out(model: &Model<'_>) -> Result<Vec<f64>> {
    let mut eta = Vec::new();
    for layer in model.diagonal(&model.null_state()?).iter() {
        eta.extend(held_out(model, layer, &model.covariate_leverages(layer)));
    }
    Ok(eta)
}

/// One Newton step from `state`, which is exact for a linear model. It is NaN for a row that the
/// others cannot predict, such as the only one of its level.
fn held_out(model: &Model<'_>, state: &State, leverages: &Leverages) -> Vec<f64> {
    let (eta, residuals) = (&state.fit.working.eta, &state.fit.working.residuals);
    let growth = shifted(&leverages.held_out(residuals), -1.0, residuals);
    let mut predictions = shifted(eta, -1.0, &growth);
    for row in model.covariate_leverages(state).determining_rows() {
        predictions[row] = f64::NAN;
    }
    predictions
}
