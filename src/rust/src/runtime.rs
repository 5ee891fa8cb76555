//! Runs work on threads while R's own thread stays free for interrupts and progress.

use crate::failure::{respond, Failure, Reply};
use crate::r_calls::Token;
use crate::read::Fields;
use extendr_api::prelude::{extendr, extendr_module, Robj};
use rapls_core::cancel::with_checkpoints;
use rapls_core::job::Job;
use rapls_core::memory::{reserve, STACK_DOUBLES};
use std::cell::Cell;
use std::sync::mpsc::{channel, RecvTimeoutError};
use std::time::{Duration, Instant};

const POLL_INTERVAL: Duration = Duration::from_millis(100);

/// Counting reads several system files, too slow for each of the routines of a small fit.
fn core_count() -> usize {
    thread_local!(static COUNTED: Cell<Option<(Instant, usize)>> = const { Cell::new(None) });
    let recent = COUNTED.get().filter(|(when, _)| when.elapsed() < Duration::from_secs(1));
    let counted = recent.unwrap_or_else(|| {
        (Instant::now(), std::thread::available_parallelism().map_or(1, usize::from))
    });
    COUNTED.set(Some(counted));
    counted.1
}

/// The limits that a scheduler or the user has set for the process.
fn allowed_threads() -> impl Iterator<Item = usize> {
    let limit =
        |name: &str| std::env::var(name).ok()?.trim().parse().ok().filter(|limit| *limit > 0);
    ["SLURM_CPUS_PER_TASK", "OMP_THREAD_LIMIT"].into_iter().filter_map(limit)
}

/// Runs `work` on the request's `threads`, or without those on every core up to `most_threads`. It
/// calls the R function `poll` with the finished share until the work ends, or R jumps out of that.
pub fn run<T: Send>(
    request: &Fields,
    work: impl FnOnce(&Job) -> rapls_core::Result<T> + Send,
) -> Reply<T> {
    let threads = match request.optional("threads", Fields::count)? {
        None => {
            allowed_threads().fold(core_count(), usize::min).min(request.count("most_threads")?)
        }
        Some(given) => given,
    };
    // The C library aborts if it cannot give a new thread its own variables.
    reserve(threads as f64 * STACK_DOUBLES)?;
    let (poll, token) = (request.object("poll")?, Token::new());
    let job = Job::default();
    let supervise = |pool: &rayon::ThreadPool| {
        pool.in_place_scope(|scope| {
            let (sender, receiver) = channel();
            let job = &job;
            scope.spawn(move |_| drop(sender.send(with_checkpoints(|| work(job)))));
            loop {
                match receiver.recv_timeout(POLL_INTERVAL) {
                    Ok(result) => return result.map_err(Failure::from),
                    // The work panicked, and the scope resumes that panic when it ends.
                    Err(RecvTimeoutError::Disconnected) => {
                        return Err(Failure::internal("a worker stopped"))
                    }
                    Err(RecvTimeoutError::Timeout) => {
                        if let Err(jumped) = token.poll(poll, job.fraction()) {
                            job.cancel();
                            return Err(jumped.into());
                        }
                    }
                }
            }
        })
    };
    // A pool that outlived the call would hang a forked child, which inherits no threads.
    let builder = rayon::ThreadPoolBuilder::new().num_threads(threads);
    let serve = |thread: rayon::ThreadBuilder| {
        job.cancellation.watch();
        thread.run();
    };
    builder.build_scoped(serve, supervise).map_err(|_| Failure::no_threads())?
}

/// How many threads a request gets.
#[extendr]
fn rs_threads(request: Robj) -> Robj {
    respond(|| run(&Fields::new(&request)?, |_| Ok(rayon::current_num_threads() as f64)))
}

extendr_module! {
    mod runtime;
    fn rs_threads;
}
