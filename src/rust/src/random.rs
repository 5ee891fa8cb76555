//! Routines that draw from the package's own random streams.

use crate::failure::{respond, Reply};
use crate::read::Fields;
use crate::write;
use extendr_api::prelude::*;
use rapls_core::memory::reserve;
use rapls_core::random::{balanced_labels, gaussian_process, stream};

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

extendr_module! {
    mod random;
    fn rs_balanced_labels;
    fn rs_gaussian_process;
}
