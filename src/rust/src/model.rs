//! The data of a fit, as R passes them.

use crate::failure::Outcome;
use crate::read::Fields;
use crate::reduce::Handle;
use crate::runtime::run;
use rapls_core::family::{Distribution, Family, Link};
use rapls_core::fit::fixed_point::Stopping;
use rapls_core::fit::glm::Glm;
use rapls_core::fit::model::Model;
use rapls_core::reduce::Reduced;

pub fn read_family(fields: &Fields) -> Outcome<Family> {
    use Distribution::{Binomial, Gamma, Gaussian, Poisson};
    use Link::{Cloglog, Identity, Inverse, Log, Logit, Probit, Sqrt};
    let distributions =
        [("gaussian", Gaussian), ("binomial", Binomial), ("poisson", Poisson), ("Gamma", Gamma)];
    let links = [
        ("identity", Identity),
        ("log", Log),
        ("inverse", Inverse),
        ("sqrt", Sqrt),
        ("logit", Logit),
        ("probit", Probit),
        ("cloglog", Cloglog),
    ];
    Ok(Family {
        distribution: fields.choice("distribution", &distributions)?,
        link: fields.choice("link", &links)?,
    })
}

pub fn read_stopping(request: &Fields) -> Outcome<Stopping> {
    let stopping = request.fields("stopping")?;
    Ok(Stopping {
        tolerance: stopping.number("tol")?,
        most_steps: stopping.count("maxit")?,
        absolute: stopping.optional("absolute", Fields::number)?,
    })
}

/// Runs `work` on the model that a request's `handle` and `outcome` describe.
pub fn run_on_model<T: Send>(
    request: &Fields,
    work: impl FnOnce(&Model<'_>, &Reduced) -> rapls_core::Result<T> + Send,
) -> Outcome<T> {
    let (handle, outcome) = (Handle::read(request)?, request.fields("outcome")?);
    let (reduced, covariates) = (handle.reduced()?, outcome.columns("design")?);
    let glm = Glm {
        y: outcome.reals("y")?,
        covariates: &covariates,
        offset: outcome.reals("offset")?,
        weights: outcome.reals("weights")?,
        family: read_family(&outcome)?,
    };
    run(request, |job| work(&Model { curves: &reduced.coordinates, glm, job }, reduced))
}
