//! Weighted least squares on a few columns, such as the scalar covariates. It is all that the
//! engine sees of an outcome.

mod design;
mod layered;
pub mod layers;
mod projection;
mod working;

pub use design::{Design, Levels};
pub use projection::{Projection, ALIAS_TOLERANCE};
pub use working::{Coupling, Working};
