//! Fits that advance together, so that one read of the curves serves a pass of each.
//!
//! Each member has a thread for its stack, but only one runs at a time, so a convoy takes one core.
//! A member that needs a pass hands its turn on, and the last to do so makes all the passes.

use super::single::{Single, Task};
use crate::{Error, Result};
use std::collections::BTreeMap;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};

pub struct Convoy {
    curves: Arc<Single>,
    state: Mutex<State>,
    changed: Condvar,
}

#[derive(Default)]
struct State {
    members: usize,
    is_running: bool,
    tickets: usize,
    waiting: Vec<(usize, Vec<Task>)>,
    done: BTreeMap<usize, Vec<Task>>,
}

/// A member's place, which it gives up also on an error, on a panic, or if it cannot start.
struct Place<'a>(&'a Convoy);

impl Drop for Place<'_> {
    fn drop(&mut self) {
        let mut state = self.0.take_turn(self.0.lock(), |_| true);
        state.members -= 1;
        self.0.hand_on(&mut state);
    }
}

/// The same for its last turn.
struct Turn<'a>(&'a Convoy);

impl Drop for Turn<'_> {
    fn drop(&mut self) {
        self.0.lock().is_running = false;
    }
}

impl Convoy {
    pub fn new(curves: Arc<Single>) -> Self {
        Self { curves, state: Mutex::default(), changed: Condvar::new() }
    }

    fn lock(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn take_turn<'a>(
        &self,
        state: MutexGuard<'a, State>,
        is_ready: impl Fn(&State) -> bool,
    ) -> MutexGuard<'a, State> {
        let waited = self.changed.wait_while(state, |state| state.is_running || !is_ready(state));
        let mut state = waited.unwrap_or_else(PoisonError::into_inner);
        state.is_running = true;
        state
    }

    fn hand_on(&self, state: &mut State) {
        if state.waiting.len() == state.members {
            let sizes: Vec<_> = state.waiting.iter().map(|(own, all)| (*own, all.len())).collect();
            let mut tasks: Vec<Task> = state.waiting.drain(..).flat_map(|(_, all)| all).collect();
            self.curves.run(&mut tasks);
            for (ticket, size) in sizes {
                state.done.insert(ticket, tasks.drain(..size).collect());
            }
        }
        state.is_running = false;
        self.changed.notify_all();
    }

    /// For a member: its `tasks`, done.
    pub fn run(&self, tasks: Vec<Task>) -> Vec<Task> {
        let mut state = self.lock();
        let ticket = state.tickets;
        state.tickets += 1;
        state.waiting.push((ticket, tasks));
        self.hand_on(&mut state);
        let mut state = self.take_turn(state, |state| state.done.contains_key(&ticket));
        state.done.remove(&ticket).unwrap_or_default()
    }

    /// Runs `work` on each of the `items` as a member.
    pub fn map<Item: Sync, T: Send>(
        &self,
        items: &[Item],
        work: impl Fn(&Item) -> Result<T> + Sync,
    ) -> Result<Vec<T>> {
        self.lock().members = items.len();
        let member = |item, _place: Place<'_>| {
            let as_member = || {
                drop(self.take_turn(self.lock(), |_| true));
                let _turn = Turn(self);
                work(item)
            };
            // A pool of its own keeps the member's parallel loops on its one thread.
            let pool = rayon::ThreadPoolBuilder::new().num_threads(1);
            pool.build_scoped(rayon::ThreadBuilder::run, |pool| pool.install(as_member))
                .map_err(|_| Error::Exhausted)?
        };
        std::thread::scope(|scope| {
            let start = |item| {
                let place = Place(self);
                std::thread::Builder::new().spawn_scoped(scope, move || member(item, place))
            };
            let finish = |started: std::io::Result<std::thread::ScopedJoinHandle<'_, _>>| {
                let joined = started.map_err(|_| Error::Exhausted)?.join();
                joined.unwrap_or_else(|panic| std::panic::resume_unwind(panic))
            };
            items.iter().map(start).collect::<Vec<_>>().into_iter().map(finish).collect()
        })
    }
}
