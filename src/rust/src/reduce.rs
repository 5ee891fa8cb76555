//! Routines that read the curves: reduction, expansion and light scans.

use crate::failure::{respond, Failure, Outcome};
use crate::read::Fields;
use crate::runtime::run;
use crate::write;
use extendr_api::prelude::*;
use rapls_core::job::reserve;
use rapls_core::reduce::cosines::Cosines;
use rapls_core::reduce::expand::Target;
use rapls_core::reduce::source::{MatrixSource, Source};
use rapls_core::reduce::term::Term;
use rapls_core::reduce::{reduce, scan, Reduced, ReducedTerm};

/// Reduced curves that R holds between routines. R frees them itself, because its collector
/// cannot see how large they are.
pub struct Handle(ExternalPtr<Option<Reduced>>);

impl Handle {
    pub fn read(request: &Fields) -> Outcome<Self> {
        let pointer = request.object("handle")?.clone().try_into();
        pointer.map(Self).map_err(|_| Failure::internal("not a handle"))
    }

    pub fn reduced(&self) -> Outcome<&Reduced> {
        self.0
            .try_addr()
            .ok()
            .and_then(Option::as_ref)
            .ok_or_else(|| Failure::internal("a released handle"))
    }
}

pub fn read_source(source: &Fields) -> Outcome<Box<dyn Source + '_>> {
    let (height, length) = (source.count("height")?, source.object("values")?.len());
    Ok(Box::new(MatrixSource {
        values: source.values("values")?,
        height,
        width: length / height.max(1),
        rows: source.optional("rows", Fields::indices)?,
        columns: source.optional("points", Fields::indices)?,
    }))
}

pub fn read_term(term: &Fields) -> Outcome<Term<'_>> {
    let axes = term.fields("axes")?;
    let cosines = Cosines::new(
        &axes.all_reals()?,
        term.optional("points", Fields::indices)?,
        term.count("nbasis")?,
    );
    Ok(Term::new(read_source(term)?, term.reals("quadrature")?, cosines))
}

fn write_reduced(reduced: Reduced) -> List {
    let subjects = reduced.coordinates.subjects();
    let write_term = |term: &ReducedTerm| {
        list!(
            centre = term.means.as_slice(),
            spread = term.spread,
            scores = write::columns(subjects, &term.scores),
            origin_scores = term.origin_scores.as_slice()
        )
    };
    list!(
        terms = List::from_values(reduced.terms.iter().map(write_term)),
        origin = reduced.origin.as_slice(),
        rank = reduced.coordinates.rank() as i32,
        squared_norms = reduced.coordinates.squared_norms(),
        handle = ExternalPtr::new(Some(reduced))
    )
}

#[extendr]
fn rs_reduce(request: Robj) -> Robj {
    respond(|| {
        let request = Fields::new(&request)?;
        let records = request.records("terms")?;
        let terms = records.iter().map(read_term).collect::<Outcome<Vec<_>>>()?;
        let weights = request.reals("weights")?;
        run(&request, |job| reduce(&terms, weights, job)).map(write_reduced)
    })
}

#[extendr]
fn rs_release(request: Robj) -> Robj {
    respond(|| {
        *Handle::read(&Fields::new(&request)?)?.0 = None;
        Ok(())
    })
}

/// Expands the columns of `slopes`: the first `exact` in full precision, the rest compactly.
#[extendr]
fn rs_expand(request: Robj) -> Robj {
    respond(|| {
        let request = Fields::new(&request)?;
        let (handle, records) = (Handle::read(&request)?, request.records("terms")?);
        let (reduced, slopes, exact) =
            (handle.reduced()?, request.matrix("slopes")?, request.count("exact")?);
        let terms = records.iter().map(read_term).collect::<Outcome<Vec<_>>>()?;
        let sizes = || terms.iter().map(|term| term.source.points());
        reserve(sizes().sum::<usize>() as f64 * slopes.ncols() as f64)?;
        let mut outputs: Vec<_> = sizes()
            .map(|points| {
                (
                    write::blank_matrix(points, exact),
                    Raw::new(4 * points * (slopes.ncols() - exact)),
                )
            })
            .collect();
        let targets = outputs
            .iter_mut()
            .map(|(exact, compact)| Target {
                exact: write::view_mut(exact),
                compact: compact.as_robj_mut().as_raw_slice_mut().unwrap_or_default(),
            })
            .collect();
        run(&request, |job| reduced.expand(&terms, slopes, targets, job))?;
        Ok(List::from_values(outputs.into_iter().zip(&terms).enumerate().map(
            |(index, ((exact, compact), term))| {
                list!(exact = exact, compact = compact, unit = reduced.slope_unit(index, term))
            },
        )))
    })
}

#[extendr]
fn rs_integrate(request: Robj) -> Robj {
    respond(|| {
        let request = Fields::new(&request)?;
        let term = request.fields("term")?;
        let (source, functions) = (read_source(&term)?, request.matrix("functions")?);
        let (centre, quadrature) = (request.reals("centre")?, term.reals("quadrature")?);
        let integrals = run(&request, |job| {
            scan::integrate(source.as_ref(), centre, quadrature, functions, job)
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
        Ok(write::matrix(
            run(&request, |job| scan::count_non_finite(source.as_ref(), job))?.as_ref(),
        ))
    })
}

extendr_module! {
    mod reduce;
    fn rs_reduce;
    fn rs_release;
    fn rs_expand;
    fn rs_integrate;
    fn rs_count_non_finite;
}
