//! Unordered classes, with a linear predictor for each and none singled out.
//!
//! With `H` a row's information matrix, its working weights are `(H^2)_kk / H_kk`: the information
//! along the direction in which class `k` pulls. For two classes that gives Newton's step.

use crate::likelihood::{class_deviances, class_totals, used};
use crate::likelihood::{Coupling, Fitted, Likelihood, Working};
use std::sync::Arc;

pub struct Multinomial<'a> {
    pub y: &'a [f64],
    pub classes: usize,
}

struct Chances {
    /// Rows by classes, row after row.
    values: Vec<f64>,
    /// Each fitted row, with its weight, its likeliest class and its own class.
    rows: Vec<(usize, f64, usize, usize)>,
    classes: usize,
}

impl Multinomial<'_> {
    /// With them, the deviance. As in `glm()`, no chance is below the rounding error.
    fn chances(&self, eta: &[f64], weights: &[f64]) -> (Chances, f64) {
        let (count, classes) = (self.y.len(), self.classes);
        let (mut values, mut rows, mut deviance) = (Vec::with_capacity(eta.len()), Vec::new(), 0.0);
        for (row, weight) in used(weights) {
            let at = |class: usize| eta[class * count + row];
            let top = (0..classes).max_by(|&a, &b| at(a).total_cmp(&at(b))).unwrap_or(0);
            let (first, own) = (values.len(), self.y[row] as usize);
            values.extend((0..classes).map(|k| (at(k) - at(top)).clamp(-36.0, 0.0).exp()));
            let chances = &mut values[first..];
            chances[top] = 0.0;
            let rest: f64 = chances.iter().sum();
            chances[top] = 1.0;
            chances.iter_mut().for_each(|chance| *chance /= 1.0 + rest);
            deviance += 2.0 * weight * (rest.ln_1p() + (at(top) - at(own)));
            rows.push((row, weight, top, own));
        }
        (Chances { values, rows, classes }, deviance)
    }
}

impl Chances {
    /// Each fitted row with its chances, and the mean under those of `values` less the likeliest
    /// class's. Taking that away first keeps small chances from being lost.
    fn with_means<'a>(
        &'a self,
        values: &'a [f64],
    ) -> impl Iterator<Item = (&'a (usize, f64, usize, usize), &'a [f64], f64)> {
        let count = values.len() / self.classes;
        self.rows.iter().zip(self.values.chunks(self.classes)).map(move |(fitted, chances)| {
            let (row, _, top, _) = *fitted;
            let excess =
                |k: usize| chances[k] * (values[k * count + row] - values[top * count + row]);
            (fitted, chances, (0..self.classes).map(excess).sum())
        })
    }
}

impl Coupling for Chances {
    /// A shift of all classes changes nothing, and gets the likeliest class's weight to pin it.
    fn inform(&self, values: &[f64], weights: &[f64]) -> Vec<f64> {
        let (count, mut product) = (values.len() / self.classes, vec![0.0; values.len()]);
        for (&(row, weight, top, _), chances, mean) in self.with_means(values) {
            let at = |class: usize| class * count + row;
            let level = (0..self.classes).map(|k| values[at(k)]).sum::<f64>() / self.classes as f64;
            for (k, chance) in chances.iter().enumerate() {
                let excess = values[at(k)] - values[at(top)] - mean;
                product[at(k)] = weight * chance * excess + weights[at(top)] * level;
            }
        }
        product
    }

    fn row_scores(&self, contrast: &[f64]) -> Vec<f64> {
        let count = contrast.len() / self.classes;
        let mut scores = vec![0.0; count];
        for (&(row, weight, top, own), _, mean) in self.with_means(contrast) {
            scores[row] =
                weight * (contrast[own * count + row] - contrast[top * count + row] - mean);
        }
        scores
    }
}

impl Likelihood for Multinomial<'_> {
    fn working(&self, eta: Vec<f64>, priors: &[f64]) -> Working {
        let (fitted, deviance) = self.chances(&eta, priors);
        let (mut weights, mut residuals) = (vec![0.0; eta.len()], vec![0.0; eta.len()]);
        for (&(row, prior, top, own), chances) in
            fitted.rows.iter().zip(fitted.values.chunks(self.classes))
        {
            let lesser = || chances.iter().enumerate().filter(|(k, _)| *k != top).map(|(_, p)| p);
            let (sum, squares) = (lesser().sum::<f64>(), lesser().map(|p| p * p).sum::<f64>());
            for (k, &chance) in chances.iter().enumerate() {
                let (rest, rest_squares) = match k == top {
                    true => (sum, squares),
                    false => (1.0 - chance, squares - chance * chance + chances[top].powi(2)),
                };
                let (weight, at) = (chance * (rest + rest_squares / rest), k * self.y.len() + row);
                weights[at] = prior * weight;
                residuals[at] = if k == own { rest } else { -chance } / weight;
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
