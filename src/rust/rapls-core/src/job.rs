//! What a running computation shares with its caller: cancellation, progress and memory.

use crate::{Error, Result};
use rayon::prelude::*;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::{Mutex, PoisonError};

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

    /// Runs `work` on each item on threads, and `merge` on the results in the items' order, so that
    /// sums have the same bits on any number of threads. Each thread reuses one buffer.
    pub fn in_order<Item: Sync, Buffer>(
        &self,
        items: &[Item],
        buffer: impl Fn() -> Buffer + Sync,
        work: impl Fn(&mut Buffer, &Item) -> Result<()> + Sync,
        merge: impl FnMut(&mut Buffer) + Send,
    ) -> Result<()> {
        self.plan(items.len());
        let (next, merged, merge) = (AtomicUsize::new(0), AtomicUsize::new(0), Mutex::new(merge));
        let failed = AtomicBool::new(false);
        let take_turns = |_| {
            // Dropped on an error or a panic, this releases the threads that wait for their turn.
            let guard = SetOnDrop(&failed);
            let mut own = None;
            for index in std::iter::repeat_with(|| next.fetch_add(1, Relaxed))
                .take_while(|&index| index < items.len())
            {
                let own = own.get_or_insert_with(&buffer);
                work(own, &items[index])?;
                while merged.load(Relaxed) < index {
                    if failed.load(Relaxed) {
                        return Ok(());
                    }
                    std::thread::yield_now();
                }
                merge.lock().unwrap_or_else(PoisonError::into_inner)(own);
                merged.fetch_add(1, Relaxed);
                self.advance()?;
            }
            std::mem::forget(guard);
            Ok(())
        };
        (0..rayon::current_num_threads().min(items.len()))
            .into_par_iter()
            .with_max_len(1)
            .try_for_each(take_turns)
    }

    /// The finished share of the announced work.
    pub fn fraction(&self) -> f64 {
        self.done.load(Relaxed) as f64 / self.planned.load(Relaxed).max(1) as f64
    }
}

struct SetOnDrop<'a>(&'a AtomicBool);

impl Drop for SetOnDrop<'_> {
    fn drop(&mut self) {
        self.0.store(true, Relaxed);
    }
}

/// Checks that `doubles` numbers can be allocated. A failed allocation would abort the process.
pub fn reserve(doubles: f64) -> Result<()> {
    /// Room for the matrix kernels' buffers and for small allocations, which are not checked.
    const HEADROOM_A_THREAD: f64 = 8e6;
    const TOO_SMALL_TO_ASK: f64 = 1e5;
    if doubles < TOO_SMALL_TO_ASK {
        return Ok(());
    }
    // Asking rayon outside a pool would start its global one, which hangs a forked process.
    let threads = rayon::current_thread_index().map_or(1, |_| rayon::current_num_threads());
    let doubles = doubles + HEADROOM_A_THREAD * threads as f64;
    let mut probe: Vec<f64> = Vec::new();
    let granted = probe.try_reserve_exact(doubles as usize);
    std::hint::black_box(&probe);
    granted.map_err(|_| Error::OutOfMemory { bytes: 8.0 * doubles })
}
