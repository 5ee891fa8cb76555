//! Routines for inference from a chosen fit.

use crate::failure::{respond, Reply};
use crate::model::{read_partition, read_state, read_stopping, run_on_model, with_regression};
use crate::read::Fields;
use crate::runtime::run;
use crate::write::{self, PartLinks};
use extendr_api::prelude::*;
use rapls_core::infer::band::{largest_t_statistics, standard_errors};
use rapls_core::infer::calibrate::{calibrate, Basis};
use rapls_core::infer::freedom::slope_freedom;
use rapls_core::infer::jackknife::{refit, Replicate};
use rapls_core::io::slopes::CompactSlopes;
use rapls_core::memory::reserve;
use rapls_core::method::path::Estimator;
use rapls_core::method::selection::partition::Partition;
use std::mem::take;

fn read_basis(basis: &Fields) -> Reply<Basis<'_>> {
    Ok(Basis { scores: basis.columns("scores")?, origin: basis.reals("origin")?.to_vec() })
}

/// Calibrates the fit with the linear predictor `eta` on a `basis`.
#[extendr]
fn rs_calibrate(request: Robj) -> Robj {
    respond(|| {
        let request = Fields::new(&request)?;
        let (eta, basis) = (request.reals("eta")?, request.fields("basis")?);
        let calibration = with_regression(&request, |regression| {
            let (covariates, layers) = (regression.covariates.len(), regression.layers() as f64);
            let own = (eta.len() * (8 * covariates + 8)) as f64;
            reserve(layers * (own + 3.0 * layers * basis.reals("scores")?.len() as f64))?;
            let basis = read_basis(&basis)?;
            run(&request, |_| Ok(calibrate(&regression, eta, &basis)))
        })?;
        Ok(list!(
            shift = calibration.shift,
            unscaled_covariance = write::matrix(calibration.covariance.as_ref())
        ))
    })
}

/// The slope's effective degrees of freedom.
#[extendr]
fn rs_slope_freedom(request: Robj) -> Robj {
    respond(|| {
        let request = Fields::new(&request)?;
        let (state, order) = (read_state(&request)?, request.indices("order")?);
        let (components, penalty) = (request.count("ncomp")?, request.number("penalty")?);
        run_on_model(&request, |model, _| {
            slope_freedom(model, &state(model), components, penalty, &order)
        })
    })
}

/// Refits from `slope` without each part of a `partition`.
#[extendr]
fn rs_refit(request: Robj) -> Robj {
    respond(|| {
        let request = Fields::new(&request)?;
        let basis = request.optional("basis", Fields::fields)?;
        let (components, basis) =
            (request.count("ncomp")?, basis.as_ref().map(read_basis).transpose()?);
        let partition = read_partition(&request)?.unwrap_or_else(Partition::whole);
        let estimator = Estimator {
            penalty: request.number("penalty")?,
            stopping: read_stopping(&request)?,
            start: request.optional("slope", Fields::reals)?,
            has_loose_ridge: request.flag("has_loose_ridge")?,
        };
        let keeps_links = request.flag("keeps_links")?;
        let (fits, links, origin_effects) = run_on_model(&request, |model, reduced| {
            let fits = partition.map(model, |part| {
                let mut fit = refit(part, &estimator, components, basis.as_ref())?;
                let links = PartLinks::new(part, take(&mut fit.eta), keeps_links);
                Ok((fit, links))
            })?;
            let (fits, links): (Vec<_>, Vec<_>) = fits.into_iter().unzip();
            let effects: Vec<f64> =
                fits.iter().flat_map(|fit| reduced.origin_effects(&fit.slope)).collect();
            Ok((fits, links, effects))
        })?;
        let columns = |of: fn(&Replicate) -> &Vec<f64>| {
            write::columns(of(&fits[0]).len(), fits.iter().map(of))
        };
        Ok(list!(
            coefficients = columns(|fit| &fit.coefficients),
            slopes = columns(|fit| &fit.slope),
            thresholds = columns(|fit| &fit.thresholds),
            origin_effects = origin_effects,
            converged = fits.iter().map(|fit| fit.converged).collect::<Vec<_>>(),
            degenerate = fits.iter().map(|fit| fit.degenerate).collect::<Vec<_>>(),
            left_out = write::left_out(&partition),
            predictions = write::left_out_links(&links),
            links = write::whole_links(&links)
        ))
    })
}

/// Standard errors of the slope, and `draws` of its largest t statistic.
#[extendr]
fn rs_band(request: Robj) -> Robj {
    respond(|| {
        let request = Fields::new(&request)?;
        let deviations =
            CompactSlopes { bytes: request.bytes("deviations")?, count: request.count("groups")? };
        let draws = request.count("draws")?;
        let (errors, largest) = run(&request, |job| {
            let largest =
                if draws > 0 { largest_t_statistics(deviations, draws, job)? } else { Vec::new() };
            Ok((standard_errors(deviations)?, largest))
        })?;
        Ok(list!(se = write::reals(&errors), largest_t = largest))
    })
}

extendr_module! {
    mod infer;
    fn rs_calibrate;
    fn rs_slope_freedom;
    fn rs_refit;
    fn rs_band;
}
