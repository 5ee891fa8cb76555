//! From curves on a grid to a few coordinates a subject, and back.
//!
//! RAPLS sees the curves only through inner products, so every fit, fold and refit runs on
//! [`Coordinates`]. They come from the subjects' Gram matrix when there are more grid points than
//! subjects (`wide`), and from the grid values themselves otherwise (`tall`).

pub mod condense;
pub mod convoy;
mod coordinates;
pub mod cosines;
mod expand;
mod gaussian;
pub mod gram;
mod integrals;
mod lattice;
pub mod levels;
mod packs;
mod passes;
mod recursion;
mod reduced;
pub mod regions;
pub mod remainder;
mod route;
pub mod rows;
pub mod scaled;
pub mod scan;
mod sketch;
pub mod smooth;
pub mod source;
mod sparse;
mod tall;
mod target;
pub mod term;
mod tiles;
mod wide;

pub use coordinates::{Arranged, Coordinates};
pub use integrals::integrate;
pub use reduced::{Reduced, ReducedTerm};
pub use route::reduce;
pub use sketch::Sketch;
pub use target::Target;
pub use wide::from_summaries;
