//! Small dense kernels, and thin wrappers over faer. All are sequential, so that callers decide
//! what runs on threads and results do not depend on their number.

mod factor;
mod kernels;
mod strips;

pub use factor::{eigen, root_by_correlation, Cholesky, PivotedCholesky};
pub use kernels::*;
pub use strips::Strips;
