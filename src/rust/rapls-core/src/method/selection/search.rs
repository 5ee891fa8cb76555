//! The one search for a penalty (eq. 10), which serves the ridge fit and the learned calibration.
//!
//! Step `k` of its grid is `trace(C) * exp(-spacing * k)`, so the search is free of units.

use crate::Result;
use std::collections::BTreeMap;
use std::ops::RangeInclusive;

/// A smaller relative change in an error counts as none, so that rounding cannot steer a search.
const FLAT: f64 = 1e-4;

pub struct Grid {
    pub trace: f64,
    pub spacing: f64,
    pub steps: RangeInclusive<i32>,
}

impl Grid {
    pub fn penalty(&self, step: f64) -> f64 {
        self.trace * (-self.spacing * step).exp()
    }
}

/// A fit at one penalty, with the held-out error of each of its responses.
pub struct Trial<Fit> {
    pub fit: Fit,
    pub errors: Vec<f64>,
    /// Whether weak directions that this fit leaves out could still carry the signal.
    pub may_miss_signal: bool,
}

/// Whether a slope with this `freedom` leaves out more than a few of so many `directions`.
pub fn leaves_directions_out(freedom: f64, directions: usize) -> bool {
    freedom < 0.97 * directions as f64
}

pub struct Search<Fit, Try> {
    pub grid: Grid,
    pub trials: BTreeMap<i32, Trial<Fit>>,
    /// Makes the trial at a penalty. It gets the nearest earlier fit, to start from.
    try_penalty: Try,
}

impl<Fit, Try: Fn(f64, Option<&Fit>) -> Result<Trial<Fit>>> Search<Fit, Try> {
    pub fn new(grid: Grid, try_penalty: Try) -> Self {
        Self { grid, trials: BTreeMap::new(), try_penalty }
    }

    /// The error of a `response` at a `step`, which is tried if it is new. Off the grid it is
    /// infinite.
    pub fn error(&mut self, step: i32, response: usize) -> Result<f64> {
        if !self.grid.steps.contains(&step) {
            return Ok(f64::INFINITY);
        }
        if !self.trials.contains_key(&step) {
            let nearest = self.trials.iter().min_by_key(|(other, _)| (*other - step).abs());
            let start = nearest.map(|(_, trial)| &trial.fit);
            let trial = (self.try_penalty)(self.grid.penalty(step.into()), start)?;
            self.trials.insert(step, trial);
        }
        Ok(self.trials[&step].errors[response])
    }

    /// Walks down from step 0 until the error of a `response` has clearly passed its least, or no
    /// longer changes. The error is a sum over so many `rows`.
    pub fn scan(&mut self, response: usize, rows: usize) -> Result<()> {
        /// A rise by this share always ends the walk.
        const STEEP_RISE: f64 = 0.1;
        /// If no signal can be missed, so does one by the errors of this many rows.
        const BEYOND_CHANCE: f64 = 50.0;
        /// These two are distances in the logarithm of the penalty.
        const PAST_BEST: f64 = 3.0;
        const FLAT_FROM: f64 = 7.5;
        let (mut best, mut lowest) = (0, self.error(0, response)?);
        for step in 1..=*self.grid.steps.end() {
            let (error, previous) = (self.error(step, response)?, self.error(step - 1, response)?);
            if error < lowest {
                (best, lowest) = (step, error);
            }
            let distance = |from: i32| self.grid.spacing * f64::from(step - from);
            let rise = match self.trials[&step].may_miss_signal {
                true => STEEP_RISE,
                false => STEEP_RISE.min(BEYOND_CHANCE / rows as f64),
            };
            let has_risen = distance(best) >= PAST_BEST && error > (1.0 + rise) * lowest;
            let is_flat = distance(0) >= FLAT_FROM && (error - previous).abs() < FLAT * error;
            if has_risen || is_flat {
                break;
            }
        }
        Ok(())
    }

    /// The step with the least error of a `response`, among those from 0 on that were tried.
    pub fn best(&self, response: usize) -> i32 {
        let error = |step: i32| self.trials[&step].errors[response];
        let better = |best, (&step, _)| if error(step) < error(best) { step } else { best };
        self.trials.range(0..).fold(0, better)
    }

    /// Moves from `step` to the nearest local minimum of the first response's error.
    pub fn descend(&mut self, mut step: i32) -> Result<i32> {
        for direction in [-1, 1] {
            while self.error(step, 0)? > (1.0 + FLAT) * self.error(step + direction, 0)? {
                step += direction;
            }
        }
        Ok(step)
    }
}

/// The vertex of the parabola through three neighbouring errors, of which the middle one is about
/// the least: its distance from that one in steps, and its error.
pub fn vertex([before, at, after]: [f64; 3]) -> (f64, f64) {
    let curvature = before - 2.0 * at + after;
    if !(curvature.is_finite() && curvature > 0.0) {
        return (0.0, at);
    }
    let shift = (0.5 * (before - after) / curvature).clamp(-0.5, 0.5);
    (shift, at - 0.5 * curvature * shift * shift)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn scan_of(errors: &[f64], may_miss_signal: bool) -> Result<(i32, usize)> {
        let grid = Grid { trace: 1.0, spacing: 1.5, steps: 0..=errors.len() as i32 - 1 };
        let at = |penalty: f64| errors[(-penalty.ln() / 1.5).round() as usize];
        let mut search = Search::new(grid, |penalty, _| {
            Ok(Trial { fit: (), errors: vec![at(penalty)], may_miss_signal })
        });
        search.scan(0, 1000)?;
        Ok((search.best(0), search.trials.len()))
    }

    #[test]
    fn a_scan_passes_a_small_rise_and_ends_at_a_clear_one_or_on_the_flat() -> Result<()> {
        let rising = [9.0, 5.0, 5.2, 5.3, 3.0, 4.0, 4.0, 1.0];
        assert_eq!(scan_of(&rising, true)?, (4, 7));
        assert_eq!(scan_of(&rising, false)?, (1, 4));
        assert_eq!(scan_of(&[9.0, 9.0, 9.0, 5.0, 4.0, 4.0, 1.0], true)?, (4, 6));
        Ok(())
    }

    #[test]
    fn the_vertex_is_that_of_the_parabola() {
        let parabola = |x: f64| 2.0 * (x - 0.25) * (x - 0.25) + 7.0;
        assert_eq!(vertex([-1.0, 0.0, 1.0].map(parabola)), (0.25, 7.0));
        assert_eq!(vertex([f64::INFINITY, 1.0, 2.0]), (0.0, 1.0));
    }
}
