//! Routines for the paper's simulations.

use crate::failure::{respond, Outcome};
use crate::model::read_family;
use crate::random::seeded;
use crate::read::Fields;
use crate::write;
use extendr_api::prelude::*;
use rapls_core::job::reserve;
use rapls_core::simulate::{grid, Design, Variant, ALPHA, POINTS};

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
        let sample =
            design.draw(&mut seeded(&request, request.count("stream")? as u64)?, curves.data_mut());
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

extendr_module! {
    mod simulate;
    fn rs_simulate;
}
