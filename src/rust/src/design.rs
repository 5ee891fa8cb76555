//! The routine that decomposes a model matrix.

use crate::failure::respond;
use crate::read::Fields;
use crate::runtime::run;
use crate::write;
use extendr_api::prelude::*;
use rapls_core::least_squares::{Design, Projection};
use rapls_core::memory::reserve;

/// The `estimable` columns of a `design` under `weights`, and for each other column, its
/// `coefficients` on all of them; also the rows' `leverages`. R's `qr()` cannot be interrupted.
#[extendr]
fn rs_decompose_design(request: Robj) -> Robj {
    respond(|| {
        let request = Fields::new(&request)?;
        let (columns, weights) = (request.columns("design")?, request.reals("weights")?);
        reserve((3 * columns.len() * weights.len()) as f64)?;
        let (estimable, coefficients, leverages) = run(&request, |_| {
            let projection = Projection::of_design(&Design::new(&columns), weights);
            let (aliased, estimable): (Vec<_>, Vec<_>) =
                (0..columns.len()).partition(|&column| projection.is_aliased(column));
            let explain =
                |column: usize| projection.coefficients(projection.along(columns[column]));
            let coefficients: Vec<_> = aliased.into_iter().map(explain).collect();
            Ok((estimable, coefficients, projection.leverages(weights.len())))
        })?;
        Ok(list!(
            estimable = write::positions(&estimable),
            leverages = write::reals(&leverages),
            coefficients = write::columns(columns.len(), &coefficients)
        ))
    })
}

extendr_module! {
    mod design;
    fn rs_decompose_design;
}
