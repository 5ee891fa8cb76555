//! Routines for what the data leave unknown of the slope.

use crate::failure::{respond, Reply};
use crate::model::run_on_model;
use crate::read::Fields;
use crate::runtime::run;
use crate::write;
use extendr_api::prelude::*;
use rapls_core::infer::bumps::{Bumps, Sampling};
use rapls_core::infer::modes::{modes, pattern};
use rapls_core::infer::prior::Prior;
use rapls_core::linalg::{multiply, quadratic_forms};
use rapls_core::memory::reserve;

/// Up to `count` modes at the fit with the linear predictor `eta`, whose curves' part is `effect`.
/// With them comes that effect's `pattern`.
#[extendr]
fn rs_modes(request: Robj) -> Robj {
    respond(|| {
        let request = Fields::new(&request)?;
        let (eta, effect) = (request.reals("eta")?, request.reals("effect")?);
        let (alpha, count) = (request.reals("alpha")?, request.count("count")?);
        let (modes, pattern, covariance) = run_on_model(&request, |model, _| {
            let mut state = model.restore(&vec![0.0; model.curves.dimension()], alpha, eta);
            state.effect = effect.to_vec();
            let modes = (count > 0).then(|| modes(model, &state, count)).transpose()?;
            let covariance = state.fit.projection.covariance(alpha.len(), <[f64]>::to_vec);
            Ok((modes, pattern(model, effect), covariance))
        })?;
        let Some(modes) = modes else {
            return Ok(list!(pattern = pattern));
        };
        Ok(list!(
            pattern = pattern,
            directions = write::matrix(modes.directions.as_ref()),
            variances = modes.variances,
            remainder = modes.remainder,
            slopes = modes.slopes,
            scores = write::matrix(modes.scores.as_ref()),
            loadings = write::matrix(modes.loadings.as_ref()),
            unscaled_covariance = write::matrix(covariance.as_ref())
        ))
    })
}

/// The `multiples` of each term's `shapes`, and the `precision` of the `observations`. Unless the
/// multiples are given, they are learned, and several terms get the precision `without` each.
#[extendr]
fn rs_prior(request: Robj) -> Robj {
    respond(|| {
        let request = Fields::new(&request)?;
        let (observations, terms) = (request.reals("observations")?, request.records("terms")?);
        let size = observations.len();
        let square = |values| faer::MatRef::from_column_major_slice(values, size, size);
        let shapes = terms
            .iter()
            .map(|term| Ok(term.vectors("shapes")?.into_iter().map(square).collect()))
            .collect::<Reply<Vec<Vec<_>>>>()?;
        reserve(40.0 * (size * size) as f64)?;
        let prior = Prior { observations, shapes: &shapes };
        let given = request.optional("multiples", Fields::vectors)?;
        let given = given.map(|all| all.into_iter().map(<[f64]>::to_vec).collect::<Vec<_>>());
        let tested = if shapes.len() > 1 && given.is_none() { shapes.len() } else { 0 };
        let (precision, without, multiples) = run(&request, |job| {
            let multiples = given.map_or_else(|| prior.learn(), Ok)?;
            let of_term =
                |term| job.check().and_then(|()| prior.precision_without(&multiples, term));
            let without = (0..tested).map(of_term).collect::<rapls_core::Result<Vec<_>>>()?;
            Ok((prior.precision(&multiples)?, without, multiples))
        })?;
        Ok(list!(
            multiples = List::from_values(multiples),
            precision = write::matrix(precision.as_ref()),
            without = List::from_values(without.iter().map(|own| write::matrix(own.as_ref())))
        ))
    })
}

/// The `site`, `width` and `height` of each bump in the posterior's draws, and the `draw` that
/// holds it.
#[extendr]
fn rs_bumps(request: Robj) -> Robj {
    respond(|| {
        let request = Fields::new(&request)?;
        let observations = request.reals("observations")?;
        let responses = request.vectors("responses")?.into_iter();
        let shape: Vec<usize> = request.reals("shape")?.iter().map(|size| *size as usize).collect();
        let bumps = Bumps {
            observations,
            responses: responses.map(|own| own.chunks(observations.len()).collect()).collect(),
            variances: request.reals("variances")?,
            rates: request.reals("rates")?,
            cells: &request.indices("cells")?,
            shape: &shape,
            spans: request.vectors("spans")?,
        };
        let sampling = Sampling {
            chains: request.count("chains")?,
            draws: request.count("draws")?,
            thinning: request.count("thinning")?,
            powers: request.reals("powers")?,
        };
        let draws = run(&request, |job| bumps.sample(&sampling, job))?;
        let of_draw = |(draw, own): (usize, &Vec<_>)| vec![draw; own.len()];
        let holders: Vec<usize> = draws.iter().enumerate().flat_map(of_draw).collect();
        let (sites, widths): (Vec<usize>, Vec<usize>) =
            draws.iter().flatten().map(|(bump, _)| (bump.site, bump.width)).unzip();
        let heights: Vec<f64> = draws.iter().flatten().map(|(_, height)| *height).collect();
        Ok(list!(
            draw = write::positions(&holders),
            site = write::positions(&sites),
            width = write::positions(&widths),
            height = write::reals(&heights)
        ))
    })
}

/// `left %*% t(right)`, for sizes at which R's own loops are too slow.
#[extendr]
fn rs_tcrossprod(request: Robj) -> Robj {
    respond(|| {
        let request = Fields::new(&request)?;
        let (left, right) = (request.matrix("left")?, request.matrix("right")?);
        reserve(2.0 * left.nrows() as f64 * right.nrows() as f64)?;
        Ok(write::matrix(multiply(left, right.transpose()).as_ref()))
    })
}

/// `r' matrix r` for each of the `rows`, less any `design` times its `loadings`. One column stands
/// for a diagonal `matrix`.
#[extendr]
fn rs_quadratic_forms(request: Robj) -> Robj {
    respond(|| {
        let request = Fields::new(&request)?;
        let (rows, matrix) = (request.matrix("rows")?, request.matrix("matrix")?);
        let design = request.optional("design", Fields::matrix)?;
        let explained = design.zip(request.optional("loadings", Fields::matrix)?);
        reserve(2.0 * rows.nrows() as f64)?;
        Ok(write::reals(&quadratic_forms(rows, explained, matrix)))
    })
}

extendr_module! {
    mod posterior;
    fn rs_modes;
    fn rs_prior;
    fn rs_bumps;
    fn rs_tcrossprod;
    fn rs_quadratic_forms;
}
