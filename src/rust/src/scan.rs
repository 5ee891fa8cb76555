//! Routines that make a light pass over a term.

use crate::failure::respond;
use crate::read::Fields;
use crate::runtime::run;
use crate::term::read_source;
use crate::write;
use extendr_api::prelude::*;
use rapls_core::grid::regions::strong_regions;
use rapls_core::grid::{integrals::integrate, scan};
use rapls_core::memory::reserve;

#[extendr]
fn rs_integrate(request: Robj) -> Robj {
    respond(|| {
        let request = Fields::new(&request)?;
        let term = request.fields("term")?;
        let (source, functions) = (read_source(&term)?, request.matrix("functions")?);
        let (centre, quadrature) = (request.reals("centre")?, term.reals("quadrature")?);
        let unit = request.optional("unit", Fields::number)?;
        let integrals = run(&request, |job| {
            integrate(source.as_ref(), centre, quadrature, functions, unit, job)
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
        let mut matrix = write::zero_matrix(subjects, points);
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
        let (term, weights) =
            (request.fields("term")?, request.optional("weights", Fields::reals)?);
        let source = read_source(&term)?;
        Ok(write::reals(&run(&request, |job| scan::means(source.as_ref(), weights, job))?))
    })
}

#[extendr]
fn rs_nonzero_counts(request: Robj) -> Robj {
    respond(|| {
        let request = Fields::new(&request)?;
        let term = request.fields("term")?;
        let source = read_source(&term)?;
        Ok(write::reals(&run(&request, |job| scan::nonzero_counts(source.as_ref(), job))?))
    })
}

#[extendr]
fn rs_bin_integrals(request: Robj) -> Robj {
    respond(|| {
        let request = Fields::new(&request)?;
        let term = request.fields("term")?;
        let (source, bins) = (read_source(&term)?, request.indices("bins")?);
        let (slope, quadrature) = (request.reals("slope")?, term.reals("quadrature")?);
        let bins = (bins.as_slice(), request.count("count")?);
        let integrals =
            run(&request, |job| scan::bin_integrals(source.as_ref(), bins, slope, quadrature, job));
        Ok(write::matrix(integrals?.as_ref()))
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
fn rs_profiles(request: Robj) -> Robj {
    respond(|| {
        let request = Fields::new(&request)?;
        let (term, weights) =
            (request.fields("term")?, request.optional("weights", Fields::reals)?);
        let (source, nine) = (read_source(&term)?, request.indices::<usize>("typical")?);
        let typical = [0, 1, 2].map(|first| [0, 3, 6].map(|step| nine[first + step]));
        let found = run(&request, |job| scan::profiles(source.as_ref(), weights, typical, job))?;
        Ok(list!(
            fingerprints = write::reals(&found.fingerprints),
            distances = write::reals(&found.distances)
        ))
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
    fn rs_nonzero_counts;
    fn rs_bin_integrals;
    fn rs_variances;
    fn rs_profiles;
    fn rs_regions;
}
