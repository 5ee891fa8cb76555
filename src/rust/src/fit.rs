//! Routines that fit on reduced curves.

use crate::failure::{respond, Reply};
use crate::handle::Handle;
use crate::model::{read_partition, read_stopping, run_on_model};
use crate::read::Fields;
use crate::write::{self, PartLinks};
use extendr_api::prelude::*;
use rapls_core::method::estimate::Estimate;
use rapls_core::method::estimate::Status;
use rapls_core::method::fpcr;
use rapls_core::method::model::Model;
use rapls_core::method::path::slope_with_effect;
use rapls_core::method::selection::bandwidth::Dispersion;
use rapls_core::method::selection::candidates::{Candidates, Plan};
use rapls_core::method::selection::partition::Partition;
use rapls_core::method::selection::penalty::tune;
use std::mem::take;

/// Runs `work` on a request's plan. Its `start` holds each curve's integral against a slope.
fn run_plan<T: Send>(
    request: &Fields,
    work: impl FnOnce(&Model<'_>, &Plan<'_>) -> rapls_core::Result<T> + Send,
) -> Reply<T> {
    let effect = request.optional("start", Fields::reals)?;
    let plan = Plan {
        most_components: request.count("most_components")?,
        penalty: request.optional("penalty", Fields::number)?,
        stopping: read_stopping(request)?,
        start: None,
    };
    run_on_model(request, |model, _| {
        let start = effect.map(|effect| slope_with_effect(model, effect)).transpose()?;
        work(model, &Plan { start: start.as_deref(), ..plan })
    })
}

/// The table of candidates, with their held-out deviances for each part of any `partition`.
/// If it `keeps_links`, also each row's held-out linear predictors.
#[extendr]
fn rs_candidates(request: Robj) -> Robj {
    respond(|| {
        let request = Fields::new(&request)?;
        let (folds, observations) =
            (read_partition(&request)?, request.fields("outcome")?.count("observations")?);
        let (candidates, held_out, misfit) = run_plan(&request, |model, plan| {
            let (candidates, held_out) = plan.tabulate(model, folds.as_ref())?;
            let (likelihood, weights) = (model.regression.likelihood, model.regression.weights);
            let misfit =
                |estimate: &Estimate| likelihood.misfit(estimate.deviance, weights, observations);
            let misfit: Vec<f64> = candidates.path.estimates.iter().map(misfit).collect();
            Ok((candidates, held_out, misfit))
        })?;
        let estimates = &candidates.path.estimates;
        let columns = |of: fn(&Estimate) -> &Vec<f64>| {
            write::columns(of(&estimates[0]).len(), estimates.iter().map(of))
        };
        let links: Robj = match folds.filter(|_| request.has("keeps_links")) {
            None => ().into(),
            Some(folds) => {
                let mut links = vec![vec![f64::NAN; folds.labels.len()]; estimates.len()];
                for (groups, part) in folds.parts.iter().zip(&held_out) {
                    let rows = folds.rows(groups);
                    for (count, link) in links.iter_mut().enumerate() {
                        let own = &part.links[part.entry(count)];
                        rows.iter().zip(own).for_each(|(row, value)| link[*row] = *value);
                    }
                }
                write::columns(folds.labels.len(), &links)
            }
        };
        let status = |estimate: &Estimate| match estimate.status {
            Status::Converged => "converged",
            Status::Separated => "separated",
            Status::NotFound => "not found",
        };
        Ok(list!(
            penalty = candidates.penalty,
            deviance = estimates.iter().map(|estimate| estimate.deviance).collect::<Vec<_>>(),
            misfit = misfit,
            status = estimates.iter().map(status).collect::<Vec<_>>(),
            steps = estimates.iter().map(|estimate| estimate.steps as i32).collect::<Vec<_>>(),
            held_out = List::from_values(held_out.iter().map(|part| part.deviances.as_slice())),
            held_out_links = links,
            slope = columns(|estimate| &estimate.slope),
            alpha = columns(|estimate| &estimate.alpha),
            eta = columns(|estimate| &estimate.eta),
            handle = Handle::holding(candidates)
        ))
    })
}

/// The candidates' deviances under the `held_out` weights, for a fold with its own reduction.
#[extendr]
fn rs_score(request: Robj) -> Robj {
    respond(|| {
        let request = Fields::new(&request)?;
        let held_out = request.reals("held_out")?;
        run_plan(&request, |model, plan| {
            Ok(plan.tabulate(model, None)?.0.held_out_deviances(model, held_out))
        })
    })
}

/// What only a finished fit needs of its `candidates`, once `ncomp` is chosen.
#[extendr]
fn rs_components(request: Robj) -> Robj {
    respond(|| {
        let request = Fields::new(&request)?;
        let (handle, chosen) = (Handle::read(&request, "candidates")?, request.count("ncomp")?);
        let candidates: &Candidates = handle.get()?;
        let (components, separating, null_deviance) = run_on_model(&request, |model, _| {
            let separating = model.regression.separating(&candidates.null.fit);
            Ok((
                (model.regression.layers() == 1)
                    .then(|| candidates.components(model, chosen))
                    .transpose()?,
                separating,
                model.regression.intercept_only_deviance()?,
            ))
        })?;
        let Some(components) = components else {
            return Ok(list!(
                separating = write::positions(&separating),
                null_deviance = null_deviance
            ));
        };
        Ok(list!(
            basis = write::matrix(components.basis.as_ref()),
            slopes = write::matrix(components.slopes.as_ref()),
            directions = write::matrix(components.directions.as_ref()),
            scores = write::matrix(components.scores.as_ref()),
            covariate_part = write::matrix(components.covariate_part.as_ref()),
            explained = components.explained,
            separating = write::positions(&separating),
            null_deviance = null_deviance
        ))
    })
}

/// Minus twice the log marginal likelihood at the tuned penalty.
#[extendr]
fn rs_marginal_misfit(request: Robj) -> Robj {
    respond(|| {
        let request = Fields::new(&request)?;
        let (most, subjects) = (request.count("most_components")?, request.count("subjects")?);
        let dispersion = request.choice(
            "dispersion",
            &[("unit", Dispersion::Unit), ("estimated", Dispersion::Estimated)],
        )?;
        run_on_model(&request, |model, _| {
            tune(model, &model.null_state()?, None)?
                .marginal_misfit(model, most, dispersion, subjects)
        })
    })
}

/// Principal component regression without each part of a `partition`, or once on all rows.
#[extendr]
fn rs_fpcr(request: Robj) -> Robj {
    respond(|| {
        let request = Fields::new(&request)?;
        let (threshold, most) = (request.number("fve")?, request.count("most_components")?);
        let partition = read_partition(&request)?.unwrap_or_else(Partition::whole);
        let keeps_links = request.flag("keeps_links")?;
        let fits = run_on_model(&request, |model, _| {
            partition.map(model, |part| {
                let mut fit = fpcr::fit(&part.training, threshold, most)?;
                let links = PartLinks::new(part, take(&mut fit.eta), keeps_links);
                Ok((fit, links))
            })
        })?;
        let (fits, links): (Vec<_>, Vec<_>) = fits.into_iter().unzip();
        Ok(list!(
            ncomp = fits.iter().map(|fit| fit.components as i32).collect::<Vec<_>>(),
            slopes = write::columns(fits[0].slope.len(), fits.iter().map(|fit| &fit.slope)),
            coefficients = write::columns(fits[0].alpha.len(), fits.iter().map(|fit| &fit.alpha)),
            thresholds =
                write::columns(fits[0].thresholds.len(), fits.iter().map(|fit| &fit.thresholds)),
            left_out = write::left_out(&partition),
            predictions = write::left_out_links(&links),
            links = write::whole_links(&links)
        ))
    })
}

extendr_module! {
    mod fit;
    fn rs_candidates;
    fn rs_score;
    fn rs_components;
    fn rs_marginal_misfit;
    fn rs_fpcr;
}
