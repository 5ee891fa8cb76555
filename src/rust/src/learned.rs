//! Routines of the learned calibration, and of score tests.

use crate::failure::respond;
use crate::model::{run_on_model, with_regression};
use crate::read::Fields;
use crate::runtime::run;
use crate::write;
use extendr_api::prelude::*;
use rapls_core::infer::covariance::at_least;
use rapls_core::infer::learned::{calibrate, Fit};
use rapls_core::infer::score_test::{null_fit, principal_scores};
use rapls_core::linalg::shifted;
use rapls_core::memory::reserve;
use rapls_core::method::regression::Regression;

/// Calibrates the fit with the linear predictor `eta`. Each scalar term begins at one of `starts`.
#[extendr]
fn rs_learn(request: Robj) -> Robj {
    respond(|| {
        let request = Fields::new(&request)?;
        let (eta, starts) = (request.reals("eta")?, request.indices::<usize>("starts")?);
        let terms: Vec<_> = starts.windows(2).map(|pair| pair[0]..pair[1]).collect();
        let outcome = request.fields("outcome")?;
        let has_intercept = outcome.fields("family")?.flag("has_intercept")?;
        let fit = Fit {
            eta,
            effect: request.reals("effect")?,
            expected_weights: request.optional("expected_weights", Fields::reals)?,
            terms: &terms,
            separating: &request.indices("separating")?,
            origin: None,
            observations: outcome.count("observations")?,
            is_unshrunk: request.flag("is_unshrunk")?,
        };
        let calibrated = run_on_model(&request, |model, reduced| {
            let coefficients = model.regression.covariates.len() * model.regression.layers();
            reserve((24 * eta.len() * (coefficients + 1)) as f64)?;
            calibrate(model, &Fit { origin: has_intercept.then_some(&reduced.origin), ..fit })
        })?;
        Ok(list!(
            shift = write::reals(&calibrated.shift),
            instruments = write::columns(calibrated.instruments[0].len(), &calibrated.instruments),
            contrasts = write::columns(eta.len(), &calibrated.contrasts)
        ))
    })
}

/// The curves' scores on up to `count` principal components, given the covariates.
#[extendr]
fn rs_principal_scores(request: Robj) -> Robj {
    respond(|| {
        let request = Fields::new(&request)?;
        let count = request.count("count")?;
        let scores = run_on_model(&request, |model, _| principal_scores(model, count))?;
        Ok(write::matrix(scores.as_ref()))
    })
}

/// The fit of the covariates alone, beside a fixed `effect`, for a test of some `columns`.
#[extendr]
fn rs_null_fit(request: Robj) -> Robj {
    respond(|| {
        let request = Fields::new(&request)?;
        let (columns, effect) = (request.columns("columns")?, request.reals("effect")?);
        let (units, is_whitened) = (request.indices("units")?, request.flag("is_whitened")?);
        let null = with_regression(&request, |regression| {
            let width = regression.layers() * (regression.covariates.len() + columns.len());
            reserve((effect.len() * (6 * width + 30)) as f64)?;
            let offset = &shifted(&regression.offset.repeat(regression.layers()), 1.0, effect);
            let regression = Regression { offset, ..regression };
            run(&request, |_| null_fit(&regression, &columns, is_whitened, &units))
        })?;
        Ok(list!(
            eta = write::reals(&null.eta),
            contrasts = write::columns(effect.len(), &null.contrasts),
            scores = null.scores,
            is_exact = null.is_exact,
            lost = null.lost
        ))
    })
}

#[extendr]
fn rs_at_least(request: Robj) -> Robj {
    respond(|| {
        let request = Fields::new(&request)?;
        reserve(10.0 * request.reals("floor")?.len() as f64)?;
        let (floor, other) = (request.matrix("floor")?, request.matrix("other")?);
        let intercepts = request.count("intercepts")?;
        Ok(write::matrix(run(&request, |_| at_least(floor, other, intercepts))?.as_ref()))
    })
}

extendr_module! {
    mod learned;
    fn rs_learn;
    fn rs_principal_scores;
    fn rs_null_fit;
    fn rs_at_least;
}
