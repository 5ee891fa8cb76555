//! The estimator, on reduced curves.
//!
//! [`model`] holds the RAPLS step, built from [`glm`], [`covariance`] and [`krylov`].
//! [`fixed_point`] repeats it, or [`ridge`] and [`tune`] supply a start for a single one.
//! [`path`] does either for each number of components, the former through `chain`, and [`select`]
//! chooses among them.

mod anderson;
mod chain;
pub mod components;
pub mod covariance;
pub mod fixed_point;
pub mod glm;
mod implicit;
pub mod krylov;
pub mod model;
pub mod path;
pub mod projection;
pub mod ridge;
pub mod select;
pub mod tune;
