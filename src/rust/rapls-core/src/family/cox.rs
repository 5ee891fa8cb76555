//! Cox's partial likelihood, with Efron's ties. The working weights are the expected events, and
//! the deviance is measured from the model that orders all events rightly.

use super::risk_sets::{RiskSets, Times};
use crate::likelihood::{centred_exponentials, pin_level, used};
use crate::likelihood::{Coupling, Fitted, Likelihood, Working};
use crate::linalg::{shifted, times};
use std::sync::Arc;

pub struct Cox<'a> {
    status: &'a [f64],
    sets: Arc<RiskSets>,
}

/// The events of one slot. Efron's `j`-th denominator lacks the share `j / count` of their `risk`.
#[derive(Clone, Copy, Default)]
struct Slot {
    count: usize,
    weight: f64,
    risk: f64,
    /// Weighted sums over the denominators: of their inverses, times the share to the powers 0 and
    /// 1,
    hazards: [f64; 2],
    /// and of their inverse squares, times the share to the powers 0, 1 and 2.
    squares: [f64; 3],
    /// The mean logarithm of a denominator over its value in the best possible model.
    log_excess: f64,
}

impl Slot {
    fn complete(&mut self, at_risk: f64) {
        let (at_risk, portion) = (at_risk.max(self.risk), (self.count as f64).recip());
        for share in (0..self.count).map(|j| j as f64 * portion) {
            let denominator = at_risk - share * self.risk;
            let hazard = self.weight * portion / denominator;
            let square = hazard / denominator;
            self.hazards = [self.hazards[0] + hazard, self.hazards[1] + share * hazard];
            let [plain, once, twice] = self.squares;
            self.squares = [plain + square, once + share * square, twice + share * share * square];
            self.log_excess += portion * (denominator / (self.weight * (1.0 - share))).ln();
        }
    }
}

/// The risk sets at one linear predictor.
struct Hazards {
    sets: Arc<RiskSets>,
    slots: Vec<Slot>,
    /// The rows with an event, each with its weight.
    events: Vec<(usize, f64)>,
    /// Each row's weight times its relative hazard.
    risks: Vec<f64>,
    expected: Vec<f64>,
}

impl<'a> Cox<'a> {
    pub fn new(status: &'a [f64], times: Times<'_>) -> Self {
        Self { status, sets: Arc::new(RiskSets::new(status, times)) }
    }

    /// With them, each event's part of the deviance.
    fn hazards(&self, eta: &[f64], weights: &[f64]) -> (Hazards, Vec<f64>) {
        let (logs, relative) = centred_exponentials(eta, weights);
        let risks = times(weights, &relative);
        let events: Vec<_> = used(weights).filter(|(row, _)| self.status[*row] > 0.0).collect();
        let mut slots = vec![Slot::default(); self.sets.slots()];
        for &(row, weight) in &events {
            let slot = &mut slots[self.sets.last(row)];
            slot.count += 1;
            slot.weight += weight;
            slot.risk += risks[row];
        }
        slots.iter_mut().zip(self.sets.at_risk(&risks)).for_each(|(slot, sum)| slot.complete(sum));
        let jumps: Vec<f64> = slots.iter().map(|slot| slot.hazards[0]).collect();
        let mut expected = times(&risks, &self.sets.accumulated(&jumps));
        let of_event = |&(row, weight): &(usize, f64)| {
            let slot = &slots[self.sets.last(row)];
            expected[row] -= risks[row] * slot.hazards[1];
            2.0 * weight * (slot.log_excess - logs[row])
        };
        let deviances = events.iter().map(of_event).collect();
        (Hazards { sets: Arc::clone(&self.sets), slots, events, risks, expected }, deviances)
    }

    fn deviance(&self, eta: &[f64], weights: &[f64]) -> f64 {
        self.hazards(eta, weights).1.iter().sum()
    }
}

impl Hazards {
    /// The information matrix times `values`, and their sums by risk for each slot: over the rows
    /// at risk, and over those with an event.
    fn product(&self, values: &[f64]) -> (Vec<f64>, Vec<f64>, Vec<f64>) {
        let by_risk = times(&self.risks, values);
        let (all, mut own) = (self.sets.at_risk(&by_risk), vec![0.0; self.slots.len()]);
        self.events.iter().for_each(|&(row, _)| own[self.sets.last(row)] += by_risk[row]);
        let mean = |slot: usize, power: usize| {
            let squares = &self.slots[slot].squares;
            all[slot] * squares[power] - own[slot] * squares[power + 1]
        };
        let jumps: Vec<f64> = (0..own.len()).map(|slot| mean(slot, 0)).collect();
        let mut product = self.sets.accumulated(&jumps);
        self.events.iter().for_each(|&(row, _)| product[row] -= mean(self.sets.last(row), 1));
        for (row, entry) in product.iter_mut().enumerate() {
            *entry = self.expected[row] * values[row] - self.risks[row] * *entry;
        }
        (product, all, own)
    }
}

impl Coupling for Hazards {
    fn inform(&self, values: &[f64], weights: &[f64]) -> Vec<f64> {
        pin_level(self.product(values).0, values, weights)
    }

    fn row_scores(&self, contrast: &[f64]) -> Vec<f64> {
        let (mut scores, all, own) = self.product(contrast);
        scores.iter_mut().for_each(|score| *score = -*score);
        for &(row, weight) in &self.events {
            let index = self.sets.last(row);
            let Slot { hazards, weight: total, .. } = self.slots[index];
            let mean = (all[index] * hazards[0] - own[index] * hazards[1]) / total;
            scores[row] += weight * (contrast[row] - mean);
        }
        scores
    }
}

fn logarithms(values: &[f64]) -> Vec<f64> {
    values.iter().map(|value| value.ln().clamp(-700.0, 700.0)).collect()
}

impl Likelihood for Cox<'_> {
    fn working(&self, eta: Vec<f64>, priors: &[f64]) -> Working {
        let (hazards, deviances) = self.hazards(&eta, priors);
        let (mut weights, mut residuals) = (vec![0.0; eta.len()], vec![0.0; eta.len()]);
        for (row, prior) in used(priors) {
            // A row that is never at risk is still a fitted row.
            weights[row] = hazards.expected[row].max(f64::EPSILON * prior);
            residuals[row] = (prior * self.status[row] - hazards.expected[row]) / weights[row];
        }
        let deviance = deviances.iter().sum::<f64>().abs();
        Working { eta, weights, residuals, deviance, coupling: Some(Arc::new(hazards)) }
    }

    /// What the rows add to the deviance of the others (Verweij and van Houwelingen, 1993), so that
    /// a fold needs no risk sets of its own.
    fn held_out_deviance(&self, eta: &[f64], held_out: &[f64], fitted: Fitted<'_>) -> f64 {
        let beside = |row: usize| held_out[row] == 0.0 && !eta[row].is_nan();
        let others: Vec<f64> =
            (0..eta.len()).map(|row| if beside(row) { fitted.weights[row] } else { 0.0 }).collect();
        self.deviance(eta, &shifted(&others, 1.0, held_out)) - self.deviance(eta, &others)
    }

    /// The `means` are relative hazards. A row answers for its event, and for its part in others'.
    fn row_deviances(&self, means: &[f64], weights: &[f64]) -> Vec<f64> {
        let (hazards, deviances) = self.hazards(&logarithms(means), weights);
        let mut parts = shifted(&hazards.expected, 1.0, &hazards.expected);
        for (&(row, weight), deviance) in hazards.events.iter().zip(deviances) {
            parts[row] += deviance - 2.0 * weight;
        }
        parts
    }

    fn log_likelihood(&self, means: &[f64], weights: &[f64], deviance: f64) -> f64 {
        let best = |slot: &Slot| {
            let count = slot.count as f64;
            let left = |j: usize| (slot.weight * (1.0 - j as f64 / count)).ln() / count;
            -slot.weight * (0..slot.count).map(left).sum::<f64>()
        };
        let slots = self.hazards(&logarithms(means), weights).0.slots;
        slots.iter().map(best).sum::<f64>() - 0.5 * deviance
    }

    fn has_level(&self) -> bool {
        false
    }
}
