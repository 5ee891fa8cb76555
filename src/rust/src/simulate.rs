//! Routines for the paper's simulations.

use crate::failure::{respond, Outcome};
use crate::model::{read_family, read_stopping};
use crate::random::read_seed;
use crate::read::Fields;
use crate::runtime::run;
use crate::write;
use extendr_api::prelude::*;
use rapls_core::job::reserve;
use rapls_core::random::stream;
use rapls_core::simulate::{grid, Design, Variant, ALPHA, POINTS};
use rapls_core::study::{Method, Score, Study};

fn read_design(cell: &Fields) -> Outcome<Design> {
    let variants = [
        ("stated", Variant::Stated),
        ("inferred", Variant::Inferred),
        ("confounded", Variant::Confounded),
    ];
    Ok(Design::new(
        cell.count("n")?,
        read_family(cell)?,
        cell.count("scenario")?,
        cell.choice("design", &variants)?,
    ))
}

#[extendr]
fn rs_simulate(request: Robj) -> Robj {
    respond(|| {
        let request = Fields::new(&request)?;
        let design = read_design(&request.fields("cell")?)?;
        reserve(1.1 * design.subjects as f64 * POINTS as f64)?;
        let mut curves = write::blank_matrix(design.subjects, POINTS);
        let sample = design.draw(
            &mut stream(read_seed(&request)?, request.count("stream")? as u64),
            curves.data_mut(),
        );
        Ok(list!(
            y = sample.y,
            z = sample.z,
            x = curves,
            grid = grid(),
            slope = design.slope(),
            alpha = ALPHA
        ))
    })
}

fn read_method(method: &Fields) -> Outcome<Method> {
    match method.optional("fve", Fields::number)? {
        Some(threshold) => Ok(Method::Fpcr { threshold }),
        None => Ok(Method::Rapls { random_start: method.text("method")? == "rapls_random" }),
    }
}

/// Scores `methods` on `replicates` of one cell; a row for each method within each replicate.
#[extendr]
fn rs_study(request: Robj) -> Robj {
    respond(|| {
        let request = Fields::new(&request)?;
        let methods =
            request.records("methods")?.iter().map(read_method).collect::<Outcome<Vec<_>>>()?;
        let study = Study {
            design: read_design(&request.fields("cell")?)?,
            methods: &methods,
            seed: read_seed(&request)?,
            most_components: request.count("most_components")?,
            cosines: request.count("nbasis")?,
            quadrature: request.reals("quadrature")?,
            stopping: read_stopping(&request)?,
        };
        let streams: Vec<u64> = request.indices("replicates")?;
        let rows: Vec<_> =
            run(&request, |job| study.run(&streams, job))?.into_iter().flatten().collect();
        let column = |value: fn(&Score) -> f64| -> Vec<Option<f64>> {
            rows.iter().map(|row| row.as_ref().ok().map(value)).collect()
        };
        Ok(list!(
            ise_slope = column(|score| score.slope_error),
            sq_error_alpha = column(|score| score.alpha_error),
            ncomp = column(|score| score.components as f64),
            seconds = column(|score| score.seconds),
            error = rows
                .iter()
                .map(|row| row.as_ref().err().map(ToString::to_string))
                .collect::<Vec<_>>()
        ))
    })
}

extendr_module! {
    mod simulate;
    fn rs_simulate;
    fn rs_study;
}
