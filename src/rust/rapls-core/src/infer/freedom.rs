//! Effective degrees of freedom: the trace of the derivative of the fit by the response.
//!
//! The directions depend on the response, so a component costs more than one degree of freedom.
//! The closed form of the trace is unstable; here it is a sum of finite differences.

use crate::fit::covariance::Covariance;
use crate::fit::krylov::Krylov;
use crate::fit::layers::free_part;
use crate::fit::model::{Model, State};
use crate::linalg::{dot, into_columns, shifted, times, weighted_squares, PivotedCholesky};
use crate::random::{sign, stream};
use crate::Result;
use rayon::prelude::*;

/// How the trace is found.
pub struct Probes<'a> {
    /// The highest rank at which it is exact.
    pub exact_rank: usize,
    /// Beyond that it is estimated from this many sign patterns, dealt over the rows in `order`.
    pub count: usize,
    pub order: &'a [usize],
}

/// The degrees of freedom that the slope takes in the working problem at `state`.
pub fn slope_freedom(
    model: &Model<'_>,
    state: &State,
    components: usize,
    penalty: f64,
    probes: &Probes<'_>,
) -> Result<f64> {
    let layers = model.diagonal(state);
    let of_layer = |layer: &State| layer_freedom(model, layer, components, penalty, probes);
    Ok(free_part(layers.iter().map(of_layer).sum::<Result<f64>>()?, layers.len()))
}

fn layer_freedom(
    model: &Model<'_>,
    state: &State,
    components: usize,
    penalty: f64,
    probes: &Probes<'_>,
) -> Result<f64> {
    const RELATIVE_STEP: f64 = 1e-4;
    /// So many fits share a product at little cost.
    const TOGETHER: usize = 16;
    let capacity = model.capacity(state);
    if components == 0 || (components >= capacity && penalty == 0.0) {
        return Ok(components as f64);
    }
    let covariance = model
        .covariance(state)
        .prepared_for(components * model.passes_for(probes.count), model.job)?;
    let response = state.residual_response();
    let start = covariance.cross_product(&response);
    let step = RELATIVE_STEP
        * (weighted_squares(covariance.weights, &response) / probes.order.len() as f64).sqrt();
    let probes = if model.curves.rank() <= probes.exact_rank {
        let root = PivotedCholesky::new(covariance.lower_triangle(model.job)?, model.job)?.root();
        into_columns(&root)
    } else {
        sign_probes(&covariance, probes.count, probes.order)
    };
    let slope = Krylov::new(&covariance, &start, components, model.job)?.final_slope(penalty);
    let derivatives = |probes: &[Vec<f64>]| -> Result<f64> {
        let starts: Vec<_> = probes.iter().map(|probe| shifted(&start, step, probe)).collect();
        let moved = Krylov::each(&covariance, &starts, components, model.job)?;
        let change = |own: &Krylov| shifted(&own.final_slope(penalty), -1.0, &slope);
        Ok(probes.iter().zip(&moved).map(|(probe, own)| dot(probe, &change(own)) / step).sum())
    };
    let sums = probes.par_chunks(TOGETHER).map(derivatives).collect::<Result<Vec<_>>>()?;
    let trace: f64 = sums.iter().sum();
    Ok(if trace.is_nan() { components as f64 } else { trace.clamp(0.0, capacity as f64) })
}

/// Vectors whose outer products add up to `C` in expectation.
fn sign_probes(covariance: &Covariance<'_>, count: usize, order: &[usize]) -> Vec<Vec<f64>> {
    let mut generator = stream(0, 1);
    let probe = |first: usize| {
        let mut signs = vec![0.0; covariance.weights.len()];
        for &row in
            order.iter().skip(first).step_by(count).filter(|&&row| covariance.weights[row] > 0.0)
        {
            signs[row] = sign(&mut generator) / covariance.weights[row].sqrt();
        }
        times(covariance.weights, &covariance.projection.residuals(&signs))
    };
    covariance.curves.combine_each(&(0..count).map(probe).collect::<Vec<_>>())
}
