//! A functional predictor, as R describes it.

use crate::failure::Outcome;
use crate::image::read_files;
use crate::read::Fields;
use extendr_api::Length;
use rapls_core::reduce::cosines::Cosines;
use rapls_core::reduce::source::{MatrixSource, Source};
use rapls_core::reduce::term::Term;

pub fn read_source(term: &Fields) -> Outcome<Box<dyn Source + '_>> {
    // A packed table holds the term's points and no others.
    let columns = if term.has("packed") { None } else { term.optional("points", Fields::indices)? };
    if term.has("volumes") {
        return Ok(Box::new(read_files(term, columns)?));
    }
    let (height, length) = (term.count("height")?, term.object("values")?.len());
    let rows = term.optional("rows", Fields::indices)?;
    Ok(Box::new(MatrixSource {
        values: term.values("values")?,
        height,
        width: length / height.max(1),
        rows,
        columns,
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
