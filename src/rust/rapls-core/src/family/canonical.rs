//! The working problems of the most used families as vector code. A fit evaluates its likelihood
//! thousands of times, which is most of the work where subjects far outnumber points.

use crate::likelihood::Working;
use crate::linalg::elementary::{exp, ln};
use crate::linalg::{sum_pairs, vectorised};

pub trait Row {
    /// The exponential that the mean is made of.
    fn power(eta: f64) -> f64;

    /// The weight, the residual and the deviance of a row whose prior weight is 1.
    fn at(y: f64, eta: f64, power: f64) -> [f64; 3];
}

/// The logit link, for outcomes of 0 and 1 only.
pub struct Binary;

/// The Poisson distribution with the log link.
pub struct Count;

impl Row for Binary {
    #[inline(always)]
    fn power(eta: f64) -> f64 {
        exp(-eta.abs())
    }

    #[inline(always)]
    fn at(y: f64, eta: f64, odds: f64) -> [f64; 3] {
        let likelier = 1.0 / (1.0 + odds);
        let mean = if eta > 0.0 { likelier } else { odds * likelier };
        let mean = mean.clamp(f64::EPSILON, 1.0 - f64::EPSILON);
        let slope = (odds * likelier * likelier).max(f64::EPSILON);
        let deviance = 2.0 * ln(1.0 / if y > 0.0 { mean } else { 1.0 - mean });
        let deviance = if eta.is_nan() { f64::INFINITY } else { deviance };
        [slope * (slope / (mean * (1.0 - mean))), (y - mean) / slope, deviance]
    }
}

impl Row for Count {
    #[inline(always)]
    fn power(eta: f64) -> f64 {
        exp(eta.max(-340.0))
    }

    #[inline(always)]
    fn at(y: f64, _eta: f64, mean: f64) -> [f64; 3] {
        // Both terms share the rounding of the ratio, which would swamp a close fit to large counts.
        let ratio = (y / mean).min(f64::MAX);
        [mean, (y - mean) / mean, (2.0 * (y * ln(ratio) - mean * (ratio - 1.0))).max(0.0)]
    }
}

pub fn working<R: Row>(y: &[f64], eta: Vec<f64>, priors: &[f64]) -> Working {
    const BLOCK: usize = 128;
    let (mut weights, mut residuals) = (Vec::with_capacity(y.len()), Vec::with_capacity(y.len()));
    let mut deviance = 0.0;
    vectorised(
        #[inline(always)]
        || {
            let mut own = [[0.0; BLOCK]; 3];
            for ((y, eta), priors) in
                y.chunks(BLOCK).zip(eta.chunks(BLOCK)).zip(priors.chunks(BLOCK))
            {
                let count = y.len().min(eta.len()).min(priors.len()).min(BLOCK);
                // In one loop, a row's chain of steps would be too long to overlap with the next.
                for (power, eta) in own[0].iter_mut().zip(eta) {
                    *power = R::power(*eta);
                }
                let (y, eta, priors) = (&y[..count], &eta[..count], &priors[..count]);
                for row in 0..count {
                    let [weight, residual, deviance] = R::at(y[row], eta[row], own[0][row]);
                    let is_fitted = priors[row] > 0.0;
                    own[0][row] = if is_fitted { priors[row] * weight } else { 0.0 };
                    own[1][row] = if is_fitted { residual } else { 0.0 };
                    own[2][row] = if is_fitted { deviance } else { 0.0 };
                }
                weights.extend_from_slice(&own[0][..count]);
                residuals.extend_from_slice(&own[1][..count]);
                deviance += sum_pairs(priors, &own[2], |prior, deviance| prior * deviance);
            }
        },
    );
    Working { eta, weights, residuals, deviance, coupling: None }
}
