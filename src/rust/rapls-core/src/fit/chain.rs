//! The fixed points for 1, 2, ... components, each started from the one before.
//!
//! A search hands its state on as soon as it is close, so that another thread can begin the next
//! while it is finished. What is handed on does not depend on the number of threads.

use super::estimate::Estimate;
use super::fixed_point::{self, Start, Status, Stopping, Successor};
use super::model::{Model, State};
use crate::Result;
use rayon::Scope;
use std::sync::OnceLock;

/// After this many misses in a row the fixed points have ended, and searching on is slow.
const PATIENCE: usize = 3;

/// What one search passes to the next.
struct Handover {
    components: usize,
    start: Start,
    misses: usize,
}

struct Chain<'a> {
    model: &'a Model<'a>,
    stopping: Stopping,
    given: Option<State>,
    /// Entry `p - 1` is for `p` components; it stays empty if that search is skipped.
    found: Vec<OnceLock<Result<Estimate>>>,
}

/// Appends the fixed points with 1 to `most` components to `estimates`. Each search tries the
/// `given` state first.
pub fn add_fixed_points(
    model: &Model<'_>,
    null: &State,
    given: Option<State>,
    most: usize,
    stopping: Stopping,
    estimates: &mut Vec<Estimate>,
) -> Result<()> {
    let chain =
        Chain { model, stopping, given, found: (0..most).map(|_| OnceLock::new()).collect() };
    rayon::scope(|scope| {
        chain.begin(scope, Handover { components: 1, start: null.clone().into(), misses: 0 })
    });
    for found in chain.found {
        let skipped = || Ok(Estimate { steps: 0, ..estimates[estimates.len() - 1].clone() });
        estimates.push(found.into_inner().unwrap_or_else(skipped)?);
    }
    Ok(())
}

impl Chain<'_> {
    fn begin<'scope>(&'scope self, scope: &Scope<'scope>, handover: Handover) {
        if let Some(slot) = self.found.get(handover.components - 1) {
            scope.spawn(move |scope| {
                slot.get_or_init(|| self.search(scope, handover));
            });
        }
    }

    fn search<'scope>(&'scope self, scope: &Scope<'scope>, from: Handover) -> Result<Estimate> {
        let next = from.components + 1;
        let hand_on = |start| self.begin(scope, Handover { components: next, start, misses: 0 });
        let mut successor: Successor<'_> = (next <= self.found.len()).then_some(&hand_on);
        let mut solve = |start| {
            fixed_point::solve(self.model, start, from.components, self.stopping, &mut successor)
        };
        let mut found = solve(self.given.clone().map_or_else(|| from.start.clone(), Start::from))?;
        if self.given.is_some() && found.status != Status::Converged {
            found = solve(from.start.clone())?;
        }
        let gave_up = self.stopping.is_impatient && found.status == Status::NotFound;
        if successor.is_some() && (found.status == Status::Converged || gave_up) {
            hand_on(found.state.clone().into());
        } else if successor.is_some() && found.status == Status::NotFound {
            let misses = from.misses + 1;
            let components = if misses < PATIENCE { next } else { next.max(self.found.len()) };
            self.begin(scope, Handover { components, start: from.start.state.into(), misses });
        }
        Ok(Estimate::new(found.state, found.status, found.steps))
    }
}
