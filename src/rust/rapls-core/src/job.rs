//! What a running computation shares with its caller: cancellation, progress and memory.

use crate::{Error, Result};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};

/// Lets one thread watch and stop the work of others.
#[derive(Debug, Default)]
pub struct Job {
    cancelled: AtomicBool,
    planned: AtomicUsize,
    done: AtomicUsize,
}

impl Job {
    pub fn cancel(&self) {
        self.cancelled.store(true, Relaxed);
    }

    /// Fails once the job is cancelled. Every long loop calls this.
    pub fn check(&self) -> Result<()> {
        if self.cancelled.load(Relaxed) {
            return Err(Error::Interrupted);
        }
        Ok(())
    }

    /// Announces `steps` more units of work.
    pub fn plan(&self, steps: usize) {
        self.planned.fetch_add(steps, Relaxed);
    }

    /// Records one finished unit of work.
    pub fn advance(&self) -> Result<()> {
        self.done.fetch_add(1, Relaxed);
        self.check()
    }

    /// The finished share of the announced work.
    pub fn fraction(&self) -> f64 {
        self.done.load(Relaxed) as f64 / self.planned.load(Relaxed).max(1) as f64
    }
}

/// Checks that `doubles` numbers can be allocated. A failed allocation would abort the process.
pub fn reserve(doubles: f64) -> Result<()> {
    const TOO_SMALL_TO_ASK: f64 = 4e6;
    if doubles < TOO_SMALL_TO_ASK {
        return Ok(());
    }
    let mut probe: Vec<f64> = Vec::new();
    let granted = probe.try_reserve_exact(doubles as usize);
    std::hint::black_box(&probe);
    granted.map_err(|_| Error::OutOfMemory { bytes: 8.0 * doubles })
}
