//! A functional predictor, as R's `reading_of()` describes it.

use crate::failure::{Failure, Reply};
use crate::image::read_files;
use crate::read::Fields;
use extendr_api::Length;
use rapls_core::reduce::cosines::Cosines;
use rapls_core::reduce::source::{MatrixSource, Source};
use rapls_core::reduce::term::Term;

pub fn read_matrix(reading: &Fields) -> Reply<MatrixSource<'_>> {
    let (height, length) = (reading.count("height")?, reading.object("values")?.len());
    Ok(MatrixSource {
        values: reading.values("values")?,
        height,
        width: length / height.max(1),
        rows: reading.optional("rows", Fields::indices)?,
        columns: reading.optional("columns", Fields::indices)?,
    })
}

pub fn read_source(reading: &Fields) -> Reply<Box<dyn Source + '_>> {
    match reading.text("kind")? {
        "table" => Ok(Box::new(read_matrix(reading)?)),
        "files" => Ok(Box::new(read_files(reading)?)),
        _ => Err(Failure::internal("a source that cannot be read")),
    }
}

pub fn read_term(reading: &Fields) -> Reply<Term<'_>> {
    let cosines = Cosines::new(
        reading.vectors("axes")?,
        reading.optional("cells", Fields::indices)?,
        reading.count("nbasis")?,
    );
    Ok(Term::new(read_source(reading)?, reading.reals("quadrature")?, cosines))
}
