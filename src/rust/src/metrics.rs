//! Routines that tune one outcome on several reductions, side by side.

use crate::failure::{respond, Reply};
use crate::handle::Handle;
use crate::model::run_on_model;
use crate::read::Fields;
use crate::runtime::run;
use crate::write;
use extendr_api::prelude::*;
use rapls_core::fit::leave_out::null_held_out;
use rapls_core::fit::limit::{limit, Limit};
use rapls_core::fit::model::Model;
use rapls_core::fit::tune::{rungs, Rung};
use rapls_core::memory::reserve;
use rapls_core::reduce::Reduced;
use rayon::prelude::*;

fn read_handles(request: &Fields) -> Reply<Vec<Handle>> {
    request.records("metrics")?.iter().map(|metric| Handle::read(metric, "handle")).collect()
}

/// Runs `work` on the model of each of a request's `metrics`, with its index.
fn over_metrics<T: Send>(
    request: &Fields,
    work: impl Fn(&Model<'_>, usize) -> rapls_core::Result<T> + Send + Sync,
) -> Reply<Vec<T>> {
    let handles = read_handles(request)?;
    let metrics = handles.iter().map(Handle::get).collect::<Reply<Vec<&Reduced>>>()?;
    run_on_model(request, |model, _| {
        model.job.plan(metrics.len());
        let run = |(index, reduced): (usize, &&Reduced)| {
            let model = model.on(reduced);
            model.reserve_for(100)?;
            reserve(30.0 * model.curves.subjects() as f64)?;
            let result = work(&model, index)?;
            model.job.advance().map(|()| result)
        };
        metrics.par_iter().with_max_len(1).enumerate().map(run).collect()
    })
}

/// For each metric, its ridge fits over falling penalties. `held_out` is that of the best.
#[extendr]
fn rs_ladders(request: Robj) -> Robj {
    respond(|| {
        let ladders = over_metrics(&Fields::new(&request)?, |model, _| {
            let mut rungs = rungs(model, &model.null_state()?)?;
            let field = |of: fn(&Rung) -> f64| rungs.iter().map(of).collect::<Vec<_>>();
            let (penalties, deviances) = (field(|rung| rung.penalty), field(|rung| rung.deviance));
            let slopes: Vec<Vec<f64>> = rungs.iter().map(|rung| rung.state.slope.clone()).collect();
            rungs.sort_by(|a, b| a.deviance.total_cmp(&b.deviance));
            Ok((penalties, deviances, slopes, rungs.swap_remove(0).held_out))
        })?;
        Ok(List::from_values(ladders.into_iter().map(|(penalty, deviance, slopes, held_out)| {
            list!(
                penalty = penalty,
                deviance = deviance,
                slope = write::columns(slopes[0].len(), &slopes),
                held_out = write::reals(&held_out)
            )
        })))
    })
}

/// For each metric, the fit at its `penalty` with enough components, from a nearby `slope`.
#[extendr]
fn rs_limits(request: Robj) -> Robj {
    respond(|| {
        let request = Fields::new(&request)?;
        let (records, slack) = (request.records("metrics")?, request.number("slack")?);
        let starts = records
            .iter()
            .map(|metric| Ok((metric.reals("slope")?, metric.number("penalty")?)))
            .collect::<Reply<Vec<_>>>()?;
        let limits = over_metrics(&request, |model, index| {
            let (slope, penalty) = starts[index];
            limit(model, model.start_at(&model.null_state()?, slope), penalty, slack)
        })?;
        let write_limit = |limit: &Limit| {
            list!(
                ncomp = limit.components as i32,
                slope = write::reals(&limit.estimate.slope),
                alpha = limit.estimate.alpha.as_slice(),
                eta = write::reals(&limit.estimate.eta),
                held_out = write::reals(&limit.held_out),
                freedom = limit.slope_freedom
            )
        };
        Ok(List::from_values(limits.iter().map(write_limit)))
    })
}

/// Each row's linear predictor from the covariates alone, without its unit.
#[extendr]
fn rs_held_out_null(request: Robj) -> Robj {
    respond(|| {
        let link = run_on_model(&Fields::new(&request)?, |model, _| null_held_out(model))?;
        Ok(write::reals(&link))
    })
}

/// The `metrics` side by side, each times its entry of `factors`.
#[extendr]
fn rs_join(request: Robj) -> Robj {
    respond(|| {
        let request = Fields::new(&request)?;
        let (handles, factors) = (read_handles(&request)?, request.reals("factors")?);
        let parts = handles.iter().map(Handle::get).collect::<Reply<Vec<&Reduced>>>()?;
        let least_products = request.number("least_sketched_products")?;
        let joined =
            run(&request, |job| Reduced::joined(&parts, factors)?.sketched(least_products, job))?;
        Ok(list!(rank = joined.coordinates.rank() as i32, handle = Handle::holding(joined)))
    })
}

extendr_module! {
    mod metrics;
    fn rs_ladders;
    fn rs_limits;
    fn rs_held_out_null;
    fn rs_join;
}
