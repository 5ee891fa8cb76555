//! Routines for inference from a chosen fit.

use crate::failure::{respond, Outcome};
use crate::model::{read_stopping, run_on_model};
use crate::read::Fields;
use crate::reduce::Handle;
use crate::runtime::run;
use crate::write;
use extendr_api::prelude::*;
use rapls_core::fit::model::Model;
use rapls_core::fit::path::Estimator;
use rapls_core::fit::select::Folds;
use rapls_core::infer::band::Deviations;
use rapls_core::infer::calibrate::{calibrate, Basis};
use rapls_core::infer::cross_fit::cross_fit;
use rapls_core::infer::freedom::slope_freedom;
use rapls_core::infer::jackknife::refit;
use rapls_core::infer::score_test::score_test;

fn read_basis(basis: &Fields) -> Outcome<Basis<'_>> {
    Ok(Basis { scores: basis.columns("scores")?, origin: basis.reals("origin")?.to_vec() })
}

/// The calibration on cosines, the effective degrees of freedom and the score test.
#[extendr]
fn rs_describe(request: Robj) -> Robj {
    respond(|| {
        let request = Fields::new(&request)?;
        let (slope, alpha, eta) =
            (request.reals("slope")?, request.reals("alpha")?, request.reals("eta")?);
        let (components, penalty) = (request.count("ncomp")?, request.number("penalty")?);
        let (probes, order, basis) =
            (request.count("probes")?, request.indices("order")?, request.fields("basis")?);
        let basis = read_basis(&basis)?;
        // The test needs a reduction that no choice based on the outcome has shaped.
        let plain = Handle::read(&request.fields("plain")?)?;
        let (curves, observations) =
            (&plain.reduced()?.coordinates, request.count("observations")?);
        let (calibration, freedom, test) = run_on_model(&request, |model, _| {
            let plain = Model { curves, ..*model };
            let (freedom, test) = rayon::join(
                || {
                    slope_freedom(
                        model,
                        &model.restore(slope, alpha, eta),
                        components,
                        penalty,
                        probes,
                        &order,
                    )
                },
                || score_test(&plain, &plain.null_state()?, observations),
            );
            Ok((calibrate(&model.glm, eta, &basis), freedom?, test?))
        })?;
        Ok(list!(
            shift = calibration.shift,
            unscaled_covariance = write::matrix(calibration.covariance.as_ref()),
            slope_freedom = freedom,
            test = list!(
                ratio = test.ratio,
                standardised = test.standardised,
                skewness = test.skewness
            )
        ))
    })
}

/// Refits from `slope` without each of `groups` in turn; without `groups`, once on the given rows.
#[extendr]
fn rs_refit(request: Robj) -> Robj {
    respond(|| {
        let request = Fields::new(&request)?;
        let basis = request.optional("basis", Fields::fields)?;
        let (components, basis) =
            (request.count("ncomp")?, basis.as_ref().map(read_basis).transpose()?);
        let labels: Option<Vec<usize>> = request.optional("groups", Fields::indices)?;
        let estimator = Estimator {
            penalty: request.number("penalty")?,
            stopping: read_stopping(&request)?,
            start: request.optional("slope", Fields::reals)?,
        };
        let handle = Handle::read(&request)?;
        let reduced = handle.reduced()?;
        let replicates = run_on_model(&request, |model, _| {
            let refit = |kept: &Model<'_>| refit(kept, &estimator, components, basis.as_ref());
            match &labels {
                Some(labels) => Folds::new(labels).map(model, |kept, _| refit(kept)),
                None => Ok(vec![refit(model)?]),
            }
        })?;
        Ok(List::from_values(replicates.into_iter().map(|replicate| {
            list!(
                origin_effect = reduced.origin_effect(&replicate.slope),
                coefficients = replicate.coefficients,
                slope = replicate.slope,
                predictions = replicate.predictions,
                effects = replicate.effects,
                converged = replicate.converged,
                degenerate = replicate.degenerate
            )
        })))
    })
}

/// Calibrates on a learned basis, given each subject's held-out curve `effect`.
#[extendr]
fn rs_cross_fit(request: Robj) -> Robj {
    respond(|| {
        let request = Fields::new(&request)?;
        let (effect, groups) = (request.reals("effect")?, request.indices("groups")?);
        let fit = run_on_model(&request, |model, reduced| {
            cross_fit(model, effect, &reduced.origin, Folds::new(&groups))
        })?;
        Ok(list!(
            replicates = write::columns(fit.coefficients.len(), &fit.replicates),
            coefficients = fit.coefficients,
            determined = fit.determined,
            unscaled_covariance = write::matrix(fit.covariance.as_ref()),
            dispersion = fit.dispersion,
            df = fit.freedom
        ))
    })
}

/// Standard errors of the slope, and `draws` of its largest t statistic.
#[extendr]
fn rs_band(request: Robj) -> Robj {
    respond(|| {
        let request = Fields::new(&request)?;
        let deviations =
            Deviations { bytes: request.bytes("deviations")?, groups: request.count("groups")? };
        let draws = request.count("draws")?;
        let (errors, largest) = run(&request, |job| {
            let largest =
                if draws > 0 { deviations.largest_t_statistics(draws, job)? } else { Vec::new() };
            Ok((deviations.standard_errors(), largest))
        })?;
        Ok(list!(se = errors, largest_t = largest))
    })
}

extendr_module! {
    mod infer;
    fn rs_describe;
    fn rs_refit;
    fn rs_cross_fit;
    fn rs_band;
}
