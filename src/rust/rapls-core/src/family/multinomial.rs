//! Unordered classes, with a linear predictor for each and none singled out.
//!
//! With `H` a row's information matrix, its working weights are `(H^2)_kk / H_kk`: the information
//! along the direction in which class `k` pulls. For two classes that gives Newton's step.

use crate::likelihood::{class_deviances, class_totals, used};
use crate::likelihood::{Coupling, Fitted, Likelihood, Working};
use crate::linalg::add_scaled;
use std::sync::Arc;

pub struct Multinomial<'a> {
    pub y: &'a [f64],
    pub classes: usize,
}

/// Values for each class stand class after class, and are zero for a row without weight.
struct Chances {
    chances: Vec<f64>,
    priors: Vec<f64>,
    /// Where each row's likeliest class stands, and its own.
    tops: Vec<usize>,
    own: Vec<usize>,
}

impl Multinomial<'_> {
    /// With them, the deviance. As in `glm()`, no chance is below the rounding error.
    fn chances(&self, eta: &[f64], weights: &[f64]) -> (Chances, f64) {
        let count = self.y.len();
        let own: Vec<usize> = (0..count).map(|row| self.y[row] as usize * count + row).collect();
        let (mut chances, mut tops, mut deviance) = (vec![0.0; eta.len()], own.clone(), 0.0);
        for (row, weight) in used(weights) {
            let places = || (row..eta.len()).step_by(count);
            let top = places().max_by(|&a, &b| eta[a].total_cmp(&eta[b])).unwrap_or(row);
            let mut rest = 0.0;
            for at in places().filter(|at| *at != top) {
                chances[at] = (eta[at] - eta[top]).clamp(-36.0, 0.0).exp();
                rest += chances[at];
            }
            (chances[top], tops[row]) = (1.0, top);
            let scale = (1.0 + rest).recip();
            places().for_each(|at| chances[at] *= scale);
            deviance += 2.0 * weight * (rest.ln_1p() + (eta[top] - eta[own[row]]));
        }
        (Chances { chances, priors: weights.to_vec(), tops, own }, deviance)
    }
}

impl Chances {
    /// Each row's `values` less their mean under its chances. Starting from the likeliest class's
    /// keeps small chances from being lost.
    fn excesses(&self, values: &[f64]) -> Vec<f64> {
        let at_top: Vec<f64> = self.tops.iter().map(|&top| values[top]).collect();
        let (mut excesses, mut means) = (values.to_vec(), vec![0.0; at_top.len()]);
        for (layer, chances) in
            excesses.chunks_mut(means.len()).zip(self.chances.chunks(means.len()))
        {
            add_scaled(layer, -1.0, &at_top);
            means
                .iter_mut()
                .zip(chances.iter().zip(&*layer))
                .for_each(|(mean, (p, v))| *mean += p * v);
        }
        excesses.chunks_mut(means.len()).for_each(|layer| add_scaled(layer, -1.0, &means));
        excesses
    }
}

impl Coupling for Chances {
    /// A shift of all classes changes nothing, and gets the likeliest class's weight to pin it.
    fn inform(&self, values: &[f64], weights: &[f64]) -> Vec<f64> {
        let count = self.priors.len();
        let mut levels = vec![0.0; count];
        for layer in values.chunks(count) {
            add_scaled(&mut levels, count as f64 / values.len() as f64, layer);
        }
        levels.iter_mut().zip(&self.tops).for_each(|(level, &top)| *level *= weights[top]);
        let mut product = self.excesses(values);
        for (layer, chances) in product.chunks_mut(count).zip(self.chances.chunks(count)) {
            let factors = chances.iter().zip(&self.priors).zip(&levels);
            layer.iter_mut().zip(factors).for_each(|(v, ((p, w), level))| *v = *v * p * w + level);
        }
        product
    }

    fn row_scores(&self, contrast: &[f64]) -> Vec<f64> {
        let excesses = self.excesses(contrast);
        self.own.iter().zip(&self.priors).map(|(&own, weight)| weight * excesses[own]).collect()
    }
}

impl Likelihood for Multinomial<'_> {
    fn working(&self, eta: Vec<f64>, priors: &[f64]) -> Working {
        let (fitted, deviance) = self.chances(&eta, priors);
        let (mut weights, mut residuals) = (vec![0.0; eta.len()], vec![0.0; eta.len()]);
        for (row, prior) in used(priors) {
            let (chances, top) = (&fitted.chances, fitted.tops[row]);
            let places = || (row..eta.len()).step_by(priors.len());
            let lesser = places().filter(|at| *at != top).map(|at| chances[at]);
            let (sum, squares) =
                lesser.fold((0.0, 0.0), |(sum, squares), p| (sum + p, squares + p * p));
            for (at, chance) in places().map(|at| (at, chances[at])) {
                let (rest, rest_squares) = match at == top {
                    true => (sum, squares),
                    false => (1.0 - chance, squares - chance * chance + chances[top].powi(2)),
                };
                let weight = chance * (rest + rest_squares / rest);
                weights[at] = prior * weight;
                residuals[at] = if at == fitted.own[row] { rest } else { -chance } / weight;
            }
        }
        Working { eta, weights, residuals, deviance, coupling: Some(Arc::new(fitted)) }
    }

    /// A class that the fit lacks says nothing of it.
    fn held_out_deviance(&self, eta: &[f64], held_out: &[f64], fitted: Fitted<'_>) -> f64 {
        let totals = class_totals(self.y, self.classes, fitted.weights);
        let known = |(weight, y): (&f64, &f64)| weight * f64::from(totals[*y as usize] > 0.0);
        self.chances(eta, &held_out.iter().zip(self.y).map(known).collect::<Vec<_>>()).1
    }

    fn row_deviances(&self, means: &[f64], weights: &[f64]) -> Vec<f64> {
        class_deviances(self.y, means, weights)
    }

    fn layers(&self) -> usize {
        self.classes
    }
}
