//! Failures travel to R as values: R would read raised text as a `printf` format.

use crate::jump::{Jump, Unwinding};
use extendr_api::prelude::*;
use rapls_core::memory::Ballast;
use std::panic::{catch_unwind, AssertUnwindSafe};

pub struct Failure {
    kind: &'static str,
    message: String,
    jump: Option<Jump>,
}

pub type Reply<T> = std::result::Result<T, Failure>;

impl Failure {
    /// A fault of the package, not of the user's input.
    pub fn internal(detail: &str) -> Self {
        let message = format!(
            "rapls met an internal error ({detail}). \
             Please report it, with the call that caused it."
        );
        Self { kind: "internal", message, jump: None }
    }

    pub fn no_threads() -> Self {
        let message = "The system could not start threads, usually for lack of memory. \
                       Free some memory, or lower `threads` in rapls_control()."
            .to_owned();
        Self { kind: "memory", message, jump: None }
    }
}

impl From<rapls_core::Error> for Failure {
    fn from(error: rapls_core::Error) -> Self {
        Self { kind: error.kind(), message: error.to_string(), jump: None }
    }
}

impl From<Jump> for Failure {
    fn from(jump: Jump) -> Self {
        Self { kind: "jump", message: String::new(), jump: Some(jump) }
    }
}

/// Runs a routine, and turns its failure or panic into a list of class `rapls_failure`.
pub fn respond<T: Into<Robj>>(routine: impl FnOnce() -> Reply<T>) -> Robj {
    Ballast::restore();
    let reply = catch_unwind(AssertUnwindSafe(routine)).unwrap_or_else(|panic| {
        Err(match panic.downcast::<Unwinding>() {
            Ok(unwinding) => unwinding.0.into(),
            Err(panic) => {
                let text = panic.downcast_ref::<String>().map(String::as_str);
                Failure::internal(
                    text.or_else(|| panic.downcast_ref::<&str>().copied()).unwrap_or("no detail"),
                )
            }
        })
    });
    reply.map(Into::into).unwrap_or_else(|failure| {
        let token = failure.jump.map_or_else(|| ().into(), |jump| jump.0);
        let mut value: Robj =
            list!(kind = failure.kind, message = failure.message, token = token).into();
        // Setting a class on a fresh list cannot fail.
        let _ = value.set_class(["rapls_failure"]);
        value
    })
}
