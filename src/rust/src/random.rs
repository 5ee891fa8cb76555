//! Routines that draw from the package's own random streams.

use crate::failure::{respond, Reply};
use crate::read::Fields;
use crate::write;
use extendr_api::prelude::*;
use rapls_core::memory::reserve;
use rapls_core::random::{balanced_labels, gaussian_process, normal, stream};

pub fn read_seed(request: &Fields) -> Reply<u64> {
    Ok(request.number("seed")? as i64 as u64)
}

#[extendr]
fn rs_balanced_labels(request: Robj) -> Robj {
    respond(|| {
        let request = Fields::new(&request)?;
        reserve(request.number("count")?)?;
        Ok(write::positions(&balanced_labels(
            request.count("count")?,
            request.count("groups")?,
            request.count("span")?,
        )))
    })
}

#[extendr]
fn rs_gaussian_process(request: Robj) -> Robj {
    respond(|| {
        let request = Fields::new(&request)?;
        let positions = request.columns("positions")?;
        reserve(positions[0].len() as f64)?;
        Ok(write::reals(&gaussian_process(&positions, &mut stream(read_seed(&request)?, 0))))
    })
}

/// `count` normal draws, the same on every call with this `seed`.
#[extendr]
fn rs_normals(request: Robj) -> Robj {
    respond(|| {
        let request = Fields::new(&request)?;
        reserve(2.0 * request.number("count")?)?;
        let mut generator = stream(read_seed(&request)?, 4);
        Ok(write::reals(
            &(0..request.count("count")?).map(|_| normal(&mut generator)).collect::<Vec<_>>(),
        ))
    })
}

extendr_module! {
    mod random;
    fn rs_balanced_labels;
    fn rs_gaussian_process;
    fn rs_normals;
}
