//! Routines that ask an outcome's likelihood about a finished fit.

use crate::failure::{respond, Failure, Reply};
use crate::read::Fields;
use crate::write;
use extendr_api::prelude::*;
use rapls_core::family::likelihood;
use rapls_core::likelihood::Likelihood;
use rapls_core::memory::reserve;

pub fn read_likelihood(outcome: &Fields) -> Reply<Box<dyn Likelihood + '_>> {
    let family = outcome.fields("family")?;
    let trials = outcome.optional("trials", Fields::reals)?.unwrap_or(&[1.0]);
    likelihood(family.text("likelihood")?, family.text("link")?, outcome.reals("y")?, trials)
        .ok_or_else(|| Failure::internal("an unknown family"))
}

#[extendr]
fn rs_row_deviances(request: Robj) -> Robj {
    respond(|| {
        let request = Fields::new(&request)?;
        let outcome = request.fields("outcome")?;
        let likelihood = read_likelihood(&outcome)?;
        let means = request.reals("means")?;
        reserve(means.len() as f64)?;
        Ok(write::reals(&likelihood.row_deviances(means, outcome.reals("weights")?)))
    })
}

#[extendr]
fn rs_log_likelihood(request: Robj) -> Robj {
    respond(|| {
        let request = Fields::new(&request)?;
        let outcome = request.fields("outcome")?;
        let (likelihood, weights) = (read_likelihood(&outcome)?, outcome.reals("weights")?);
        Ok(likelihood.log_likelihood(request.reals("means")?, weights, request.number("deviance")?))
    })
}

extendr_module! {
    mod likelihood;
    fn rs_row_deviances;
    fn rs_log_likelihood;
}
