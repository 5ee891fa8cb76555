//! The data of a fit, as R passes them.

use crate::failure::Reply;
use crate::handle::Handle;
use crate::likelihood::read_likelihood;
use crate::read::Fields;
use crate::runtime::run;
use extendr_api::prelude::Rinternals;
use rapls_core::engine::reduce::Reduced;
use rapls_core::least_squares::Design;
use rapls_core::memory::reserve;
use rapls_core::method::fixed_point::Stopping;
use rapls_core::method::model::{Model, State};
use rapls_core::method::regression::Regression;
use rapls_core::method::selection::partition::{Partition, Reweighting};

pub fn read_stopping(request: &Fields) -> Reply<Stopping> {
    let stopping = request.fields("stopping")?;
    Ok(Stopping {
        tolerance: stopping.number("tol")?,
        most_steps: stopping.count("maxit")?,
        absolute: stopping.optional("absolute", Fields::number)?,
        ..Stopping::default()
    })
}

/// What restores the state of the finished fit in a request.
pub fn read_state(request: &Fields) -> Reply<impl Fn(&Model<'_>) -> State + Sync + '_> {
    let (slope, alpha, eta) =
        (request.reals("slope")?, request.reals("alpha")?, request.reals("eta")?);
    Ok(move |model: &Model<'_>| model.restore(slope, alpha, eta))
}

/// The request's `partition`, if it has one. Its `parts` have a column for each part.
pub fn read_partition(request: &Fields) -> Reply<Option<Partition>> {
    let read = |partition: Fields| {
        let (groups, size) = (partition.indices("parts")?, partition.object("parts")?.nrows());
        let parts = groups.chunks(size).map(<[usize]>::to_vec).collect();
        let reweighting = match partition.optional("strata", Fields::indices)? {
            Some(strata) => {
                Some(Reweighting { strata, factors: partition.reals("factors")?.to_vec() })
            }
            None => None,
        };
        Ok(Partition { labels: partition.indices("labels")?, parts, reweighting })
    };
    request.optional("partition", Fields::fields)?.map(read).transpose()
}

/// Runs `work` on the scalar side that a request's `outcome` describes.
pub fn with_regression<T>(
    request: &Fields,
    work: impl FnOnce(Regression<'_>) -> Reply<T>,
) -> Reply<T> {
    let outcome = request.fields("outcome")?;
    let likelihood = read_likelihood(&outcome)?;
    let (offset, weights) = (outcome.reals("offset")?, outcome.reals("weights")?);
    reserve(4.0 * weights.len() as f64)?;
    let covariates = Design::new(&outcome.columns("design")?);
    work(Regression { likelihood: likelihood.as_ref(), covariates: &covariates, offset, weights })
}

fn rows_by_unit(units: Vec<usize>) -> Vec<Vec<usize>> {
    let mut rows = vec![Vec::new(); units.iter().max().map_or(0, |last| last + 1)];
    units.into_iter().enumerate().for_each(|(row, unit)| rows[unit].push(row));
    rows
}

/// Runs `work`, on threads, on the model of a request's `handle` and `outcome`.
pub fn run_on_model<T: Send>(
    request: &Fields,
    work: impl FnOnce(&Model<'_>, &Reduced) -> rapls_core::Result<T> + Send,
) -> Reply<T> {
    let handle = Handle::read(request, "handle")?;
    let reduced: &Reduced = handle.get()?;
    let components = request.optional("most_components", Fields::count)?;
    let components = components.or(request.optional("ncomp", Fields::count)?).unwrap_or(0);
    let clusters = request.fields("outcome")?.optional("units", Fields::indices)?.map(rows_by_unit);
    with_regression(request, |regression| {
        run(request, |job| {
            let model = Model {
                clusters: clusters.as_deref(),
                ..Model::new(reduced.curves(), regression, job)
            };
            model.reserve_for(components)?;
            work(&model, reduced)
        })
    })
}
