//! The estimator, on reduced curves.
//!
//! [`model`] holds the RAPLS step, built from [`regression`], [`covariance`] and [`krylov`].
//! [`fixed_point`] repeats it, or [`ridge`] and [`tune`] supply a start for a single one.
//! [`path`] does either for each number of components, the former through `chain`, and
//! [`candidates`] scores the results on the parts of a [`partition`].

mod anderson;
pub mod candidates;
mod chain;
pub mod components;
mod conjugate;
pub mod covariance;
pub mod directions;
pub mod estimate;
pub mod fixed_point;
pub mod hessian;
mod implicit;
pub mod krylov;
mod layered;
pub mod layers;
pub mod leave_out;
pub mod limit;
pub mod model;
mod normal;
pub mod partition;
pub mod path;
pub mod projection;
pub mod regression;
pub mod ridge;
mod scores;
mod sketched;
pub mod tune;
