//! Routines that make a light pass over a term.

use crate::failure::respond;
use crate::read::Fields;
use crate::runtime::run;
use crate::term::{read_matrix, read_source};
use crate::write;
use extendr_api::prelude::*;
use faer::Mat;
use rapls_core::memory::reserve;
use rapls_core::reduce::regions::strong_regions;
use rapls_core::reduce::scan;
use rapls_core::reduce::smooth::Smoother;
use rapls_core::reduce::source::Source;

#[extendr]
fn rs_integrate(request: Robj) -> Robj {
    respond(|| {
        let request = Fields::new(&request)?;
        let term = request.fields("term")?;
        let (source, functions) = (read_source(&term)?, request.matrix("functions")?);
        let (centre, quadrature) = (request.reals("centre")?, term.reals("quadrature")?);
        let unit = request.optional("unit", Fields::number)?;
        let integrals = run(&request, |job| {
            scan::integrate(source.as_ref(), centre, quadrature, functions, unit, job)
        })?;
        Ok(write::matrix(integrals.as_ref()))
    })
}

#[extendr]
fn rs_count_non_finite(request: Robj) -> Robj {
    respond(|| {
        let request = Fields::new(&request)?;
        let term = request.fields("term")?;
        let source = read_source(&term)?;
        reserve(8.0 * source.subjects() as f64)?;
        // A small table in memory is read in less time than threads take to start.
        let is_small = source.view(0..0).is_some() && source.subjects() * source.points() < 1 << 20;
        if is_small && scan::is_finite(source.as_ref())? {
            return Ok(write::matrix(Mat::zeros(source.subjects(), 2).as_ref()));
        }
        Ok(write::matrix(
            run(&request, |job| scan::count_non_finite(source.as_ref(), job))?.as_ref(),
        ))
    })
}

/// A term's values as a matrix, for methods that need them in memory.
#[extendr]
fn rs_values(request: Robj) -> Robj {
    respond(|| {
        let request = Fields::new(&request)?;
        let term = request.fields("term")?;
        let source = read_source(&term)?;
        let (subjects, points) = (source.subjects(), source.points());
        reserve(subjects as f64 * points as f64)?;
        let mut matrix = write::blank_matrix(subjects, points);
        let data = matrix.data_mut();
        run(&request, |_| {
            source.scan(0..points, &mut |point, values| {
                data[point * subjects..][..subjects].copy_from_slice(values)
            })
        })?;
        Ok(matrix)
    })
}

#[extendr]
fn rs_means(request: Robj) -> Robj {
    respond(|| {
        let request = Fields::new(&request)?;
        let term = request.fields("term")?;
        let source = read_source(&term)?;
        Ok(write::reals(&run(&request, |job| scan::means(source.as_ref(), job))?))
    })
}

#[extendr]
fn rs_variances(request: Robj) -> Robj {
    respond(|| {
        let request = Fields::new(&request)?;
        let (term, weights) = (request.fields("term")?, request.reals("weights")?);
        let source = read_source(&term)?;
        let variances =
            run(&request, |job| scan::relative_variances(source.as_ref(), weights, job));
        Ok(write::reals(&variances?))
    })
}

#[extendr]
fn rs_fingerprints(request: Robj) -> Robj {
    respond(|| {
        let request = Fields::new(&request)?;
        let (term, weights) =
            (request.fields("term")?, request.optional("weights", Fields::reals)?);
        let source = read_source(&term)?;
        Ok(write::reals(&run(&request, |job| scan::fingerprints(source.as_ref(), weights, job))?))
    })
}

/// Smooths the rows of `table`, whose points are the `cells` of the `kernel`'s lattice.
#[extendr]
fn rs_smooth(request: Robj) -> Robj {
    respond(|| {
        let request = Fields::new(&request)?;
        let table = request.fields("table")?;
        let (source, kernel) = (read_matrix(&table)?, request.fields("kernel")?);
        let (axes, cells) = (kernel.vectors("axes")?, kernel.indices("cells")?);
        let (weights, bandwidth) = (kernel.reals("weights")?, kernel.number("bandwidth")?);
        let (ends, is_cyclic) = (kernel.vectors("ends")?, kernel.flag("is_cyclic")?);
        let shapes = [("gaussian", None), ("smooth", Some(false)), ("detail", Some(true))];
        let recursion = kernel.choice("shape", &shapes)?;
        let bins: Option<Vec<usize>> = kernel.optional("bins", Fields::indices)?;
        let width = bins.iter().flatten().max().map_or(source.points(), |last| last + 1);
        let bins = bins.zip(kernel.optional("shares", Fields::reals)?.map(<[f64]>::to_vec));
        reserve(source.subjects() as f64 * width as f64)?;
        let mut smoothed = write::blank_matrix(source.subjects(), width);
        let target = write::view_mut(&mut smoothed);
        run(&request, |job| {
            let period = is_cyclic.then(|| ends[0][1] - ends[0][0]);
            let mut smoother = match recursion {
                None => Smoother::new(&axes, &ends, cells, weights, bandwidth, is_cyclic),
                Some(keeps_detail) => {
                    Smoother::recursive(&axes, cells, weights, bandwidth, period, keeps_detail)
                }
            }?;
            smoother.bins = bins;
            smoother.apply(&source, target, job)
        })?;
        Ok(smoothed)
    })
}

/// The points of the regions where `slope` is large, given their `cells` in a lattice of `shape`.
#[extendr]
fn rs_regions(request: Robj) -> Robj {
    respond(|| {
        let request = Fields::new(&request)?;
        let shape: Vec<usize> = request.reals("shape")?.iter().map(|size| *size as usize).collect();
        let (slope, cells) = (request.reals("slope")?, request.indices("cells")?);
        let (floor, peak) = (request.number("floor")?, request.number("peak")?);
        Ok(write::positions(&strong_regions(
            slope,
            &cells,
            &shape,
            floor,
            peak,
            request.flag("is_cyclic")?,
        )?))
    })
}

extendr_module! {
    mod scan;
    fn rs_integrate;
    fn rs_count_non_finite;
    fn rs_values;
    fn rs_means;
    fn rs_variances;
    fn rs_fingerprints;
    fn rs_smooth;
    fn rs_regions;
}
