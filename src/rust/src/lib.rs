//! R's entry points into `rapls-core`: conversions and errors, no mathematics.
//!
//! Each routine takes one named list, which R has validated, and returns a value or a failure.

mod allocator;
mod average;
mod condense;
mod design;
mod failure;
mod fit;
mod handle;
mod image;
mod infer;
mod learned;
mod likelihood;
mod lock;
mod model;
mod pages;
mod posterior;
mod r_calls;
mod random;
mod read;
mod reduce;
mod runtime;
mod scan;
mod simulate;
mod slopes;
mod smooth;
mod term;
mod write;

use extendr_api::prelude::*;

extendr_module! {
    mod rapls;
    use condense;
    use design;
    use fit;
    use handle;
    use image;
    use infer;
    use learned;
    use likelihood;
    use lock;
    use average;
    use posterior;
    use scan;
    use random;
    use reduce;
    use runtime;
    use slopes;
    use simulate;
    use smooth;
}
