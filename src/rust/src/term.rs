//! A functional predictor, as R describes it.

use crate::failure::Outcome;
use crate::image::read_files;
use crate::read::Fields;
use extendr_api::Length;
use rapls_core::reduce::cosines::Cosines;
use rapls_core::reduce::source::{MatrixSource, Source};
use rapls_core::reduce::term::Term;

fn read_columns(term: &Fields) -> Outcome<Option<Vec<u32>>> {
    // A packed table holds the term's points and no others.
    if term.has("packed") {
        return Ok(None);
    }
    term.optional("points", Fields::indices)
}

pub fn read_matrix(term: &Fields) -> Outcome<MatrixSource<'_>> {
    let (height, length) = (term.count("height")?, term.object("values")?.len());
    let (rows, columns) = (term.optional("rows", Fields::indices)?, read_columns(term)?);
    Ok(MatrixSource {
        values: term.values("values")?,
        height,
        width: length / height.max(1),
        rows,
        columns,
    })
}

pub fn read_source(term: &Fields) -> Outcome<Box<dyn Source + '_>> {
    if term.has("volumes") {
        return Ok(Box::new(read_files(term, read_columns(term)?)?));
    }
    Ok(Box::new(read_matrix(term)?))
}

pub fn read_term(term: &Fields) -> Outcome<Term<'_>> {
    let cosines = Cosines::new(
        term.vectors("axes")?,
        term.optional("points", Fields::indices)?,
        term.count("nbasis")?,
    );
    Ok(Term::new(read_source(term)?, term.reals("quadrature")?, cosines))
}
