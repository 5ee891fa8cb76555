//! Proportional odds: a row's class is at most `k` with log odds `threshold[k] - eta`. The
//! thresholds are profiled out, and the working weights are the observed information at given
//! thresholds.

use crate::likelihood::{centred_exponentials, class_deviances, class_totals, pin_level, used};
use crate::likelihood::{Coupling, Fitted, Likelihood, Working};
use crate::linalg::{max_abs, weighted_squares};
use std::ops::Add;
use std::sync::Arc;

pub struct Ordinal<'a> {
    pub y: &'a [f64],
    pub classes: usize,
}

/// A fitted row. Its class lies between the cuts `level` and `level + 1`.
#[derive(Clone, Copy)]
struct Row {
    index: usize,
    level: usize,
    weight: f64,
    relative_odds: f64,
    /// The chances of a lower class, and of a higher one.
    tails: [f64; 2],
    /// One less each of those.
    rests: [f64; 2],
}

impl Row {
    /// The information at the lower cut, or at the upper one.
    fn information(&self, side: usize) -> f64 {
        self.weight * self.tails[side] * self.rests[side]
    }
}

/// The likelihood near some cuts between the classes that have weight. The outer two are infinite.
struct Profile {
    rows: Vec<Row>,
    totals: Vec<f64>,
    cuts: Vec<f64>,
    /// The cuts' score, and their tridiagonal information.
    score: Vec<f64>,
    diagonal: Vec<f64>,
    couplings: Vec<f64>,
}

impl Profile {
    /// The derivative by a class's width of the logarithm of its chance, at given tails.
    fn pressure(&self, level: usize) -> f64 {
        (self.cuts[level + 1] - self.cuts[level]).exp_m1().recip()
    }

    fn evaluate(&mut self) {
        let odds: Vec<f64> = self.cuts.iter().map(|cut| cut.exp()).collect();
        let inverse: Vec<f64> = odds.iter().map(|odds| odds.recip()).collect();
        self.score.fill(0.0);
        self.diagonal.fill(f64::MIN_POSITIVE.sqrt());
        for row in &mut self.rows {
            let level = row.level;
            let (lower, higher) = (odds[level], inverse[level + 1] * row.relative_odds);
            let scales = [(row.relative_odds + lower).recip(), (1.0 + higher).recip()];
            row.tails = [lower * scales[0], higher * scales[1]];
            row.rests = [row.relative_odds * scales[0], scales[1]];
            self.score[level] -= row.weight * row.tails[0];
            self.score[level + 1] += row.weight * row.tails[1];
            self.diagonal[level] += row.information(0);
            self.diagonal[level + 1] += row.information(1);
        }
        for level in 0..self.totals.len() {
            let push = self.totals[level] * self.pressure(level);
            self.couplings[level] = push * (1.0 + self.pressure(level));
            self.score[level] -= push;
            self.score[level + 1] += push;
        }
    }

    /// The cuts' inverse information times `values`; zero at the outer cuts.
    fn solve(&self, mut values: Vec<f64>) -> Vec<f64> {
        let inner = 1..self.totals.len();
        let (mut ratios, mut carried) = (vec![0.0; values.len()], 0.0);
        values[0] = 0.0;
        values[inner.end] = 0.0;
        for cut in inner.clone() {
            let own = self.diagonal[cut] + carried;
            let pivot = own + self.couplings[cut];
            values[cut] = (values[cut] + self.couplings[cut - 1] * values[cut - 1]) / pivot;
            ratios[cut] = self.couplings[cut] / pivot;
            carried = own * ratios[cut];
        }
        inner.rev().for_each(|cut| values[cut] += ratios[cut] * values[cut + 1]);
        values
    }

    /// Newton's method. A logistic curvature changes by at most the exponential of the step, so the
    /// logarithm of a long step is safe. No class loses more than half of its width at once.
    fn maximise(&mut self) {
        self.evaluate();
        for _ in 0..200 {
            let step = self.solve(self.score.clone());
            let (longest, mut relative) = (max_abs(&step), 0.0f64);
            let mut length = if longest > 0.5 { longest.ln_1p() / longest } else { 1.0 };
            for level in 0..self.totals.len() {
                let width = self.cuts[level + 1] - self.cuts[level];
                let loss = (step[level] - step[level + 1]) / width;
                length = length.min(0.5 / loss.max(0.5));
                relative = relative.max(loss.abs());
            }
            self.cuts.iter_mut().zip(&step).for_each(|(cut, step)| *cut += length * step);
            self.evaluate();
            if longest.max(relative) < 1e-7 {
                break;
            }
        }
    }

    /// The deviance of a row whose class leaves these `rests`, less the part of its width.
    fn deviance(rests: [f64; 2]) -> f64 {
        -2.0 * (rests[0] * rests[1]).max(f64::MIN_POSITIVE).ln()
    }

    /// How the cuts follow a change of the linear predictor by `values`.
    fn follow(&self, values: &[f64]) -> Vec<f64> {
        let mut pull = vec![0.0; self.cuts.len()];
        for row in &self.rows {
            pull[row.level] += row.information(0) * values[row.index];
            pull[row.level + 1] += row.information(1) * values[row.index];
        }
        self.solve(pull)
    }
}

impl Coupling for Profile {
    fn inform(&self, values: &[f64], weights: &[f64]) -> Vec<f64> {
        let (moves, mut product) = (self.follow(values), vec![0.0; values.len()]);
        for row in &self.rows {
            let side = |side| row.information(side) * (values[row.index] - moves[row.level + side]);
            product[row.index] = side(0) + side(1);
        }
        pin_level(product, values, weights)
    }

    fn row_scores(&self, contrast: &[f64]) -> Vec<f64> {
        let (moves, mut scores) = (self.follow(contrast), vec![0.0; contrast.len()]);
        for row in &self.rows {
            let side = |side: usize| {
                (row.tails[side] + self.pressure(row.level))
                    * (contrast[row.index] - moves[row.level + side])
            };
            scores[row.index] = row.weight * (side(0) - side(1));
        }
        scores
    }
}

/// Zero, and then the sum up to each of the `values`.
fn running_sums<T: Copy + Default + Add<Output = T>>(values: impl Iterator<Item = T>) -> Vec<T> {
    let mut sums = vec![T::default()];
    values.for_each(|value| sums.push(sums[sums.len() - 1] + value));
    sums
}

impl Ordinal<'_> {
    /// The best cuts for `eta` less its mean, and each class's level among those with weight.
    fn profile(&self, eta: &[f64], weights: &[f64]) -> (Profile, Vec<usize>) {
        let (logs, odds) = centred_exponentials(eta, weights);
        let mut totals = class_totals(self.y, self.classes, weights);
        let levels = running_sums(totals.iter().map(|total| usize::from(*total > 0.0)));
        totals.retain(|total| *total > 0.0);
        let row = |(index, weight): (usize, f64)| Row {
            index,
            level: levels[self.y[index] as usize],
            weight,
            relative_odds: odds[index],
            tails: [0.0; 2],
            rests: [0.0; 2],
        };
        // The spread of the predictor stretches the marginal log odds about this much.
        let variance = weighted_squares(weights, &logs) / totals.iter().sum::<f64>();
        let below = running_sums(totals.iter().copied());
        let above = running_sums(totals.iter().rev().copied());
        let marginal = |cut: usize| {
            (below[cut] / above[totals.len() - cut]).ln()
                * (1.0 + 0.35 * variance.min(100.0)).sqrt()
        };
        let blank = vec![0.0; totals.len() + 1];
        let mut profile = Profile {
            rows: used(weights).map(row).collect(),
            cuts: (0..=totals.len()).map(marginal).collect(),
            totals,
            score: blank.clone(),
            diagonal: blank.clone(),
            couplings: blank,
        };
        profile.maximise();
        (profile, levels)
    }
}

impl Likelihood for Ordinal<'_> {
    fn working(&self, eta: Vec<f64>, priors: &[f64]) -> Working {
        let (profile, _) = self.profile(&eta, priors);
        let (mut weights, mut residuals) = (vec![0.0; eta.len()], vec![0.0; eta.len()]);
        let of_width = |level: usize| 2.0 * profile.totals[level] * profile.pressure(level).ln_1p();
        let mut deviance: f64 = (0..profile.totals.len()).map(of_width).sum();
        for row in &profile.rows {
            let weight = (row.information(0) + row.information(1)).max(f64::EPSILON * row.weight);
            weights[row.index] = weight;
            residuals[row.index] = row.weight * (row.tails[0] - row.tails[1]) / weight;
            deviance += row.weight * Profile::deviance(row.rests);
        }
        if profile.cuts.iter().any(|cut| cut.is_nan()) {
            deviance = f64::INFINITY;
        }
        Working { eta, weights, residuals, deviance, coupling: Some(Arc::new(profile)) }
    }

    /// A class that the fit lacks says nothing of it.
    fn held_out_deviance(&self, eta: &[f64], held_out: &[f64], fitted: Fitted<'_>) -> f64 {
        let thresholds = self.thresholds(fitted);
        let cuts = [&[f64::NEG_INFINITY], thresholds.as_slice(), &[f64::INFINITY]].concat();
        let of_row = |(row, weight): (usize, f64)| {
            let (lower, upper) = (cuts[self.y[row] as usize], cuts[self.y[row] as usize + 1]);
            let rests = [lower - eta[row], eta[row] - upper].map(|log| (1.0 + log.exp()).recip());
            let deviance = Profile::deviance(rests) - 2.0 * (-(lower - upper).exp_m1()).ln();
            (upper > lower).then_some(weight * deviance)
        };
        used(held_out).filter_map(of_row).sum()
    }

    fn row_deviances(&self, means: &[f64], weights: &[f64]) -> Vec<f64> {
        class_deviances(self.y, means, weights)
    }

    fn has_level(&self) -> bool {
        false
    }

    fn thresholds(&self, Fitted { eta, weights }: Fitted<'_>) -> Vec<f64> {
        let (profile, levels) = self.profile(eta, weights);
        let mean = used(weights).map(|(row, weight)| weight * eta[row]).sum::<f64>()
            / profile.totals.iter().sum::<f64>();
        levels[1..self.classes].iter().map(|&level| profile.cuts[level] + mean).collect()
    }
}
