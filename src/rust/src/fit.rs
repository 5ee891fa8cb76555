//! Routines that fit on reduced curves.

use crate::failure::{respond, Outcome};
use crate::model::{read_stopping, run_on_model};
use crate::read::Fields;
use crate::write;
use extendr_api::prelude::*;
use rapls_core::fit::components::Components;
use rapls_core::fit::fixed_point::Status;
use rapls_core::fit::path::slope_with_effect;
use rapls_core::fit::select::{select, Folds, Penalty, Rule, Selection, Settings};
use rapls_core::fit::tune::tune;
use rapls_core::fpcr;

fn read_penalty(request: &Fields) -> Outcome<Penalty> {
    match request.number("penalty") {
        Ok(value) => Ok(Penalty::Fixed(value)),
        Err(_) => request.choice(
            "penalty",
            &[("auto", Penalty::Tuned), ("zero if found", Penalty::ZeroIfFound)],
        ),
    }
}

fn read_rule<'a>(request: &'a Fields, labels: Option<&'a [usize]>) -> Outcome<Rule<'a>> {
    Ok(
        match (
            request.optional("held_out", Fields::matrix)?,
            labels,
            request.optional("charge", Fields::number)?,
        ) {
            (Some(held_out), _, _) => Rule::HeldOut(held_out),
            (_, Some(labels), _) => Rule::CrossValidation(Folds::new(labels)),
            (_, _, Some(charge)) => Rule::Information(charge),
            _ => Rule::Given,
        },
    )
}

fn write_selection(selection: &Selection, null_deviance: f64) -> List {
    let estimates = &selection.path.estimates;
    let chosen = &estimates[selection.chosen];
    let status = |status: Status| match status {
        Status::Converged => "converged",
        Status::Separated => "separated",
        Status::NotFound => "not found",
    };
    list!(
        ncomp = selection.chosen as i32,
        penalty = selection.penalty,
        tuned = selection.tuned,
        cut_short = selection.is_cut_short(),
        null_deviance = null_deviance,
        slope = chosen.slope.as_slice(),
        eta = write::columns(chosen.eta.len(), estimates.iter().map(|estimate| &estimate.eta)),
        alpha =
            write::columns(chosen.alpha.len(), estimates.iter().map(|estimate| &estimate.alpha)),
        deviance = estimates.iter().map(|estimate| estimate.deviance).collect::<Vec<_>>(),
        status = estimates.iter().map(|estimate| status(estimate.status)).collect::<Vec<_>>(),
        steps = estimates.iter().map(|estimate| estimate.steps as i32).collect::<Vec<_>>(),
        misfit = selection.misfit.as_slice(),
        held_out = write::matrix(selection.held_out.as_ref())
    )
}

fn write_components(components: &Components) -> List {
    list!(
        basis = write::matrix(components.basis.as_ref()),
        slopes = write::matrix(components.slopes.as_ref()),
        directions = write::matrix(components.directions.as_ref()),
        scores = write::matrix(components.scores.as_ref()),
        covariate_part = write::matrix(components.covariate_part.as_ref()),
        explained = components.explained.as_slice()
    )
}

/// Fits the path and chooses from it. `start` holds each curve's integral against a first slope.
#[extendr]
fn rs_select(request: Robj) -> Robj {
    respond(|| {
        let request = Fields::new(&request)?;
        let labels: Option<Vec<usize>> = request.optional("folds", Fields::indices)?;
        let start_effect = request.optional("start", Fields::reals)?;
        let settings = Settings {
            most_components: request.count("most_components")?,
            rule: read_rule(&request, labels.as_deref())?,
            penalty: read_penalty(&request)?,
            stopping: read_stopping(&request)?,
            start: None,
        };
        let (selection, components, separating, null_deviance) =
            run_on_model(&request, |model, _| {
                let start =
                    start_effect.map(|effect| slope_with_effect(model, effect)).transpose()?;
                let selection = select(model, &Settings { start: start.as_deref(), ..settings })?;
                let components = selection.components(model)?;
                let separating = model.glm.separating(&selection.null.fit);
                let null_deviance = model.glm.intercept_only_deviance()?;
                Ok((selection, components, separating, null_deviance))
            })?;
        Ok(list!(
            selection = write_selection(&selection, null_deviance),
            components = write_components(&components),
            separating = write::positions(separating)
        ))
    })
}

/// Principal component regression without each of `folds`: the held-out rows' linear predictors.
#[extendr]
fn rs_fpcr(request: Robj) -> Robj {
    respond(|| {
        let request = Fields::new(&request)?;
        let (threshold, most, labels) =
            (request.number("fve")?, request.count("most_components")?, request.indices("folds")?);
        let predictions = run_on_model(&request, |model, _| {
            Folds::new(&labels).map(model, |training, _| {
                Ok(training.glm.left_out(&fpcr::fit(training, threshold, most)?.eta))
            })
        })?;
        Ok(List::from_values(
            predictions.into_iter().map(|predictions| list!(predictions = predictions)),
        ))
    })
}

/// Minus twice the log marginal likelihood at the tuned penalty.
#[extendr]
fn rs_tune(request: Robj) -> Robj {
    respond(|| {
        let request = Fields::new(&request)?;
        let most = request.count("most_components")?;
        run_on_model(&request, |model, _| {
            tune(model, &model.null_state()?, None)?.marginal_misfit(model, most)
        })
    })
}

extendr_module! {
    mod fit;
    fn rs_select;
    fn rs_fpcr;
    fn rs_tune;
}
