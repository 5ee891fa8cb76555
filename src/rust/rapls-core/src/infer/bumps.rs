//! The posterior of a slope that is a sum of a few bumps, of any place, width and size (eq. 28).
//!
//! The heights are normal, and so are integrated out. Markov chains draw the rest. Hotter copies of
//! each chain, which see the data only faintly, carry it between explanations that lie far apart.

use crate::job::{map_in_parallel, Job};
use crate::linalg::dot;
use crate::random::{normal, stream, Stream};
use crate::Result;
use rand::Rng;

const MOST_BUMPS: usize = 12;

/// The data and the prior. A bump's *site* is the point at its centre.
pub struct Bumps<'a> {
    /// They have independent noise of variance 1.
    pub observations: &'a [f64],
    /// For each width, the observations that a bump of unit height at each site would give.
    pub responses: Vec<Vec<&'a [f64]>>,
    /// The variances that a height can have.
    pub variances: &'a [f64],
    /// What one more bump multiplies the prior by, for each of those.
    pub rates: &'a [f64],
    /// Each site's cell in a lattice of this `shape`, in ascending order.
    pub cells: &'a [usize],
    pub shape: &'a [usize],
    /// For each width, the cells that it spans along each axis.
    pub spans: Vec<&'a [f64]>,
}

/// How long to sample.
pub struct Sampling<'a> {
    pub chains: usize,
    /// Of each chain, after a third as many that are discarded.
    pub draws: usize,
    /// The steps between two draws.
    pub thinning: usize,
    /// The powers of the likelihood in a chain's copies. The first is 1.
    pub powers: &'a [f64],
}

#[derive(Clone, Copy, Default)]
pub struct Bump {
    pub site: usize,
    pub width: usize,
    /// The position of its height's variance.
    size: usize,
}

/// A set of bumps, with the inner products of their responses.
#[derive(Clone, Copy, Default)]
struct State {
    count: usize,
    bumps: [Bump; MOST_BUMPS],
    with_each_other: [[f64; MOST_BUMPS]; MOST_BUMPS],
    with_observations: [f64; MOST_BUMPS],
    /// Relative to that of no bumps.
    log_likelihood: f64,
}

impl Bumps<'_> {
    /// The bumps of each draw, with their expected heights. They are the same on every call.
    pub fn sample(&self, sampling: &Sampling<'_>, job: &Job) -> Result<Vec<Vec<(Bump, f64)>>> {
        let discarded = sampling.draws / 3;
        job.plan(sampling.chains * (discarded + sampling.draws));
        let chains = map_in_parallel(0..sampling.chains, |chain| {
            let mut random = stream(0, chain as u64);
            let mut copies = vec![State::default(); sampling.powers.len()];
            let mut draws = Vec::new();
            for _ in 0..discarded + sampling.draws {
                for _ in 0..sampling.thinning {
                    self.step_all(&mut copies, sampling.powers, &mut random);
                }
                draws.push(self.with_heights(&copies[0]));
                job.advance()?;
            }
            Ok(draws.split_off(discarded))
        })?;
        Ok(chains.concat())
    }

    /// A Metropolis step of each copy, and then one that may swap two neighbouring copies.
    fn step_all(&self, copies: &mut [State], powers: &[f64], random: &mut Stream) {
        let accepts = |log_odds: f64, random: &mut Stream| random.random::<f64>() < log_odds.exp();
        for (state, power) in copies.iter_mut().zip(powers) {
            let Some(mut next) = self.propose(state, random) else { continue };
            next.log_likelihood = self.log_likelihood(&next);
            let prior = (self.prior(&next) / self.prior(state)).ln();
            if accepts(prior + power * (next.log_likelihood - state.log_likelihood), random) {
                *state = next;
            }
        }
        if copies.len() > 1 {
            let hotter = random.random_range(1..copies.len());
            let gain = copies[hotter].log_likelihood - copies[hotter - 1].log_likelihood;
            if accepts((powers[hotter - 1] - powers[hotter]) * gain, random) {
                copies.swap(hotter - 1, hotter);
            }
        }
    }

    /// Relative to the chance that `any_bump()` gives the same bumps.
    fn prior(&self, state: &State) -> f64 {
        let rate = |bump: &Bump| self.rates[bump.size] * self.rates.len() as f64;
        state.bumps[..state.count].iter().map(rate).product()
    }

    /// Adds, removes, replaces or nudges one bump. Each move is as likely as its reverse.
    fn propose(&self, state: &State, random: &mut Stream) -> Option<State> {
        let (kind, count) = (random.random_range(0..6), state.count);
        if kind == 0 {
            let grown = (count < MOST_BUMPS).then_some(State { count: count + 1, ..*state })?;
            return Some(self.with_bump(grown, count, self.any_bump(random)));
        }
        let chosen = (count > 0).then(|| random.random_range(0..count))?;
        Some(match kind {
            1 => state.without(chosen),
            2 => self.with_bump(*state, chosen, self.any_bump(random)),
            _ => self.with_bump(*state, chosen, self.nudged(state.bumps[chosen], random)?),
        })
    }

    fn any_bump(&self, random: &mut Stream) -> Bump {
        Bump {
            site: random.random_range(0..self.cells.len()),
            width: random.random_range(0..self.responses.len()),
            size: random.random_range(0..self.variances.len()),
        }
    }

    fn nudged(&self, bump: Bump, random: &mut Stream) -> Option<Bump> {
        let mut near = |index: usize, count: usize| {
            (index + random.random_range(0..3)).checked_sub(1).filter(|&moved| moved < count)
        };
        let width = near(bump.width, self.responses.len())?;
        let size = near(bump.size, self.variances.len())?;
        // The data may place a bump far more exactly than its width, so steps are of many lengths.
        let length = random.random::<f64>().powi(2);
        let (mut cell, mut stride) = (self.cells[bump.site] as i64, 1);
        for (span, side) in self.spans[width.min(bump.width)].iter().zip(self.shape) {
            cell += stride * ((0.4 + length * span) * normal(random)).round() as i64;
            stride *= *side as i64;
        }
        let site = self.cells.binary_search(&usize::try_from(cell).ok()?).ok()?;
        Some(Bump { site, width, size })
    }

    fn with_bump(&self, mut state: State, slot: usize, bump: Bump) -> State {
        let response = |bump: Bump| self.responses[bump.width][bump.site];
        state.bumps[slot] = bump;
        state.with_observations[slot] = dot(response(bump), self.observations);
        for other in 0..state.count {
            let product = dot(response(bump), response(state.bumps[other]));
            state.with_each_other[slot][other] = product;
            state.with_each_other[other][slot] = product;
        }
        state
    }

    /// The normal equations of the heights, made upper triangular, and their right-hand side.
    fn eliminate(&self, state: &State) -> ([[f64; MOST_BUMPS]; MOST_BUMPS], [f64; MOST_BUMPS]) {
        let (mut matrix, mut products) = (state.with_each_other, state.with_observations);
        for j in 0..state.count {
            matrix[j][j] = matrix[j][j].max(0.0) + 1.0 / self.variances[state.bumps[j].size];
            let row = matrix[j];
            for i in j + 1..state.count {
                let factor = row[i] / row[j];
                products[i] -= factor * products[j];
                (i..state.count).for_each(|k| matrix[i][k] -= factor * row[k]);
            }
        }
        (matrix, products)
    }

    fn log_likelihood(&self, state: &State) -> f64 {
        let (matrix, products) = self.eliminate(state);
        let explained: f64 = (0..state.count).map(|j| products[j].powi(2) / matrix[j][j]).sum();
        let growth = |j: usize| matrix[j][j] * self.variances[state.bumps[j].size];
        0.5 * (explained - (0..state.count).map(growth).product::<f64>().ln())
    }

    fn with_heights(&self, state: &State) -> Vec<(Bump, f64)> {
        let (matrix, mut heights) = self.eliminate(state);
        for j in (0..state.count).rev() {
            let later = j + 1..state.count;
            heights[j] =
                (heights[j] - dot(&matrix[j][later.clone()], &heights[later])) / matrix[j][j];
        }
        state.bumps.into_iter().zip(heights).take(state.count).collect()
    }
}

impl State {
    /// The last bump takes the `slot`.
    fn without(mut self, slot: usize) -> Self {
        self.count -= 1;
        self.bumps.swap(slot, self.count);
        self.with_observations.swap(slot, self.count);
        self.with_each_other.swap(slot, self.count);
        self.with_each_other.iter_mut().for_each(|row| row.swap(slot, self.count));
        self
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// With two sites that the data tell apart, the bumps at each are independent given their
    /// numbers, and the posterior is a sum over those.
    #[test]
    fn draws_follow_the_exact_posterior() -> Result<()> {
        let (observations, variance, rate) = ([2.5, -1.0], 4.0, 0.5);
        let bumps = Bumps {
            observations: &observations,
            responses: vec![vec![&[1.0, 0.0], &[0.0, 1.0]]],
            variances: &[variance],
            rates: &[rate],
            cells: &[0, 1],
            shape: &[2],
            spans: vec![&[1.0]],
        };
        let sampling = Sampling { chains: 2, draws: 20_000, thinning: 10, powers: &[1.0, 0.4] };
        let draws = bumps.sample(&sampling, &Job::default())?;
        let density = |site: usize, count: usize| {
            let spread = 1.0 + count as f64 * variance;
            (-0.5 * observations[site].powi(2) / spread).exp() / spread.sqrt()
        };
        let (mut total, mut without_first) = (0.0, 0.0);
        for count in 0..=MOST_BUMPS {
            let mut ways = 1.0;
            for first in 0..=count {
                let prior = (rate / 2.0).powi(count as i32) * ways;
                let weight = prior * density(0, first) * density(1, count - first);
                total += weight;
                without_first += weight * f64::from(first == 0);
                ways *= (count - first) as f64 / (first + 1) as f64;
            }
        }
        let lacks_first = |draw: &&Vec<(Bump, f64)>| draw.iter().all(|(bump, _)| bump.site != 0);
        let share = draws.iter().filter(lacks_first).count() as f64 / draws.len() as f64;
        assert!((share - without_first / total).abs() < 0.015);
        for draw in draws.iter().filter(|draw| draw.len() == 1) {
            let (bump, height) = draw[0];
            assert!((height - 0.8 * observations[bump.site]).abs() < 1e-12);
        }
        Ok(())
    }
}
