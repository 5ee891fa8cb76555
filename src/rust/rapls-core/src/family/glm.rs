//! Exponential families, with the clamping of R's `glm()`.

use super::canonical::{self, Binary, Count};
use crate::likelihood::{used, Fitted, Likelihood, Working};
use crate::linalg::{dot, max_abs};
use crate::random::{normal, Stream};
use rand::Rng;
use std::f64::consts::{PI, SQRT_2, TAU};

const EPSILON: f64 = f64::EPSILON;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Link {
    Identity,
    Log,
    Inverse,
    Sqrt,
    Logit,
    Probit,
    Cloglog,
}

/// The distribution, or for a quasi family the one with the same variance function.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Distribution {
    Gaussian,
    Binomial,
    Poisson,
    Gamma,
    /// With its shape.
    NegativeBinomial(f64),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Family {
    distribution: Distribution,
    link: Link,
}

impl Link {
    /// The mean and its derivative at the linear predictor `eta`.
    #[inline(always)]
    fn mean_and_slope(self, eta: f64) -> (f64, f64) {
        let probability =
            |mean: f64, slope: f64| (mean.clamp(EPSILON, 1.0 - EPSILON), slope.max(EPSILON));
        match self {
            Self::Identity => (eta, 1.0),
            Self::Log => {
                let mean = eta.max(-340.0).exp();
                (mean, mean)
            }
            Self::Inverse => (1.0 / eta, -1.0 / (eta * eta)),
            Self::Sqrt => (if eta > 0.0 { eta * eta } else { f64::NAN }, 2.0 * eta),
            Self::Logit => {
                let odds = (-eta.abs()).exp();
                let likelier = 1.0 / (1.0 + odds);
                let mean = if eta > 0.0 { likelier } else { odds * likelier };
                probability(mean, odds * likelier * likelier)
            }
            Self::Probit => probability(
                0.5 * libm::erfc(-eta / SQRT_2),
                (-0.5 * eta * eta).exp() / (2.0 * PI).sqrt(),
            ),
            Self::Cloglog => {
                let hazard = eta.min(700.0).exp();
                probability(-(-hazard).exp_m1(), hazard * (-hazard).exp())
            }
        }
    }

    /// A linear predictor whose mean is `mean`. It only starts an iteration, so the probit's is
    /// rough.
    fn starting_value(self, mean: f64) -> f64 {
        match self {
            Self::Identity => mean,
            Self::Log => mean.ln(),
            Self::Inverse => 1.0 / mean,
            Self::Sqrt => mean.sqrt(),
            Self::Logit => (mean / (1.0 - mean)).ln(),
            Self::Probit => (mean / (1.0 - mean)).ln() / 1.8,
            Self::Cloglog => (-(-mean).ln_1p()).ln(),
        }
    }
}

impl Distribution {
    #[inline(always)]
    fn variance(self, mean: f64) -> f64 {
        match self {
            Self::Gaussian => 1.0,
            Self::Binomial => mean * (1.0 - mean),
            Self::Poisson => mean,
            Self::Gamma => mean * mean,
            Self::NegativeBinomial(shape) => mean + mean * mean / shape,
        }
    }

    /// One observation's deviance; infinite where the mean is impossible.
    #[inline(always)]
    fn deviance(self, y: f64, mean: f64) -> f64 {
        let deviance = match self {
            Self::Gaussian => (y - mean) * (y - mean),
            _ if mean <= 0.0 => f64::INFINITY,
            Self::Binomial if y == 1.0 => 2.0 * mean.recip().ln(),
            Self::Binomial if y == 0.0 => 2.0 * (1.0 - mean).recip().ln(),
            Self::Binomial => 2.0 * (shortfall(y, mean) + shortfall(1.0 - y, 1.0 - mean)),
            Self::Poisson => 2.0 * shortfall(y, mean),
            Self::Gamma => 2.0 * ((y - mean) / mean - (y / mean).ln()),
            Self::NegativeBinomial(shape) => {
                2.0 * (shortfall(y, mean) - shortfall(y + shape, mean + shape))
            }
        };
        if deviance.is_nan() {
            return f64::INFINITY;
        }
        deviance.max(0.0)
    }
}

impl Family {
    pub const GAUSSIAN: Self = Self { distribution: Distribution::Gaussian, link: Link::Identity };
    pub const LOGISTIC: Self = Self { distribution: Distribution::Binomial, link: Link::Logit };
    pub const POISSON: Self = Self { distribution: Distribution::Poisson, link: Link::Log };

    pub fn named(distribution: &str, link: &str, shape: f64) -> Option<Self> {
        let distribution = match distribution {
            "gaussian" => Distribution::Gaussian,
            "binomial" => Distribution::Binomial,
            "poisson" => Distribution::Poisson,
            "Gamma" => Distribution::Gamma,
            "negbin" => Distribution::NegativeBinomial(shape),
            _ => return None,
        };
        let link = match link {
            "identity" => Link::Identity,
            "log" => Link::Log,
            "inverse" => Link::Inverse,
            "sqrt" => Link::Sqrt,
            "logit" => Link::Logit,
            "probit" => Link::Probit,
            "cloglog" => Link::Cloglog,
            _ => return None,
        };
        Some(Self { distribution, link })
    }

    /// The likelihood of `y`, each of one trial.
    pub fn of(self, y: &[f64]) -> impl Likelihood + '_ {
        Glm::new(self, y, &[1.0])
    }

    /// A random outcome. `noise` is the standard deviation of a continuous one.
    pub fn draw(self, eta: f64, noise: f64, generator: &mut Stream) -> f64 {
        let mean = self.link.mean_and_slope(eta).0;
        match self.distribution {
            Distribution::Binomial => f64::from(u8::from(generator.random_bool(mean))),
            Distribution::Poisson => {
                rand_distr::Poisson::new(mean).map_or(f64::NAN, |counts| generator.sample(counts))
            }
            _ => mean + noise * normal(generator),
        }
    }

    pub fn is_linear(self) -> bool {
        self == Self::GAUSSIAN
    }

    /// Whether the observed information is the expected one, so that Fisher scoring is Newton's
    /// method.
    fn is_canonical(self) -> bool {
        let gamma = Self { distribution: Distribution::Gamma, link: Link::Inverse };
        [Self::GAUSSIAN, Self::LOGISTIC, Self::POISSON, gamma].contains(&self)
    }

    /// One observation's observed information over its expected information.
    fn information_ratio(self, y: f64, eta: f64) -> f64 {
        let (mean, slope) = self.link.mean_and_slope(eta);
        // The derivatives of the logarithms of the slope, by eta, and of the variance, by the mean.
        let of_slope = match self.link {
            Link::Identity => 0.0,
            Link::Log => 1.0,
            Link::Inverse => -2.0 / eta,
            Link::Sqrt => 1.0 / eta,
            Link::Logit => 1.0 - 2.0 * mean,
            Link::Probit => -eta,
            Link::Cloglog => -eta.min(700.0).exp_m1(),
        };
        let of_variance = match self.distribution {
            Distribution::Gaussian => 0.0,
            Distribution::Binomial => (1.0 - 2.0 * mean) / (mean * (1.0 - mean)),
            Distribution::Poisson => 1.0 / mean,
            Distribution::Gamma => 2.0 / mean,
            Distribution::NegativeBinomial(shape) => 1.0 / mean + 1.0 / (mean + shape),
        };
        1.0 - (y - mean) * (of_slope / slope - of_variance)
    }

    fn has_counts(self) -> bool {
        matches!(self.distribution, Distribution::Poisson | Distribution::NegativeBinomial(_))
    }

    fn deviance(self, y: f64, eta: f64) -> f64 {
        self.distribution.deviance(y, self.link.mean_and_slope(eta).0)
    }
}

pub struct Glm<'a> {
    family: Family,
    y: &'a [f64],
    trials: &'a [f64],
    is_binary: bool,
}

impl<'a> Glm<'a> {
    pub fn new(family: Family, y: &'a [f64], trials: &'a [f64]) -> Self {
        Self { family, y, trials, is_binary: y.iter().all(|y| *y == 0.0 || *y == 1.0) }
    }
}

/// `ln(x!) - x ln(x) + x`. For large `x` the terms cancel, and Stirling's series is exact.
fn stirling_rest(x: f64) -> f64 {
    match x {
        0.0 => 0.0,
        ..100.0 => libm::lgamma(x + 1.0) - x * x.ln() + x,
        _ => {
            0.5 * (TAU * x).ln() + (1.0 - (1.0 - 2.0 / (7.0 * x * x)) / (30.0 * x * x)) / (12.0 * x)
        }
    }
}

/// `x ln(x / mean) - x + mean`, without cancellation where the two are close.
fn shortfall(x: f64, mean: f64) -> f64 {
    let excess = x - mean;
    match x {
        0.0 => mean,
        _ if excess.abs() < 0.5 * mean => x * (excess / mean).ln_1p() - excess,
        _ => x * (x / mean).ln() - excess,
    }
}

impl Likelihood for Glm<'_> {
    fn working(&self, eta: Vec<f64>, priors: &[f64]) -> Working {
        match self.family {
            Family::LOGISTIC if self.is_binary => {
                return canonical::working::<Binary>(self.y, eta, priors)
            }
            Family::POISSON => return canonical::working::<Count>(self.y, eta, priors),
            _ => (),
        }
        let Family { distribution, link } = self.family;
        let (mut weights, mut residuals) = (vec![0.0; eta.len()], vec![0.0; eta.len()]);
        let mut deviance = 0.0;
        for (row, (&prior, &y)) in priors.iter().zip(self.y).enumerate() {
            if prior > 0.0 {
                let (mean, slope) = link.mean_and_slope(eta[row]);
                weights[row] = prior * slope * (slope / distribution.variance(mean));
                residuals[row] = (y - mean) / slope;
                deviance += prior * distribution.deviance(y, mean);
            }
        }
        Working { eta, weights, residuals, deviance, coupling: None }
    }

    fn starting_values(&self, weights: &[f64]) -> Vec<f64> {
        let mean = dot(weights, self.y) / weights.iter().sum::<f64>();
        // A fold can hold one class or only zeros, whose mean has no linear predictor.
        let means = [mean, mean.clamp(0.01, 0.99), max_abs(self.y)].into_iter();
        means
            .map(|mean| self.family.link.starting_value(mean))
            .filter(|eta| eta.is_finite())
            .collect()
    }

    fn held_out_deviance(&self, eta: &[f64], held_out: &[f64], _fitted: Fitted<'_>) -> f64 {
        used(held_out)
            .map(|(row, weight)| weight * self.family.deviance(self.y[row], eta[row]))
            .sum()
    }

    fn row_deviances(&self, means: &[f64], weights: &[f64]) -> Vec<f64> {
        let mut deviances = vec![0.0; means.len()];
        for (row, weight) in used(weights) {
            deviances[row] = match means[row] {
                unknown if unknown.is_nan() => unknown,
                mean => weight * self.family.distribution.deviance(self.y[row], mean),
            };
        }
        deviances
    }

    fn misfit(&self, deviance: f64, weights: &[f64], observations: usize) -> f64 {
        let deviance = deviance.max(f64::MIN_POSITIVE);
        match self.family.distribution {
            Distribution::Gaussian => observations as f64 * deviance.ln(),
            Distribution::Gamma => {
                let total: f64 = weights.iter().sum();
                let shape = (total / deviance).min(1e12);
                -2.0 * total * (shape * shape.ln() - libm::lgamma(shape) - shape)
            }
            _ => deviance,
        }
    }

    /// As `glm()` has it: the dispersion is the mean deviance, and successes are rounded.
    fn log_likelihood(&self, means: &[f64], weights: &[f64], deviance: f64) -> f64 {
        let (deviance, distribution) = (deviance.max(f64::MIN_POSITIVE), self.family.distribution);
        let rows = used(weights).count() as f64;
        let shape = weights.iter().sum::<f64>() / deviance;
        let trials = |row: usize| self.trials[row % self.trials.len()];
        let has_trials = used(weights).any(|(row, _)| trials(row) > 1.0);
        let shared = match distribution {
            Distribution::Gaussian => (TAU * deviance / rows).ln() + 1.0,
            _ => shape.ln() - stirling_rest(shape),
        };
        let of_row = |(row, weight): (usize, f64)| {
            let (y, mean) = (self.y[row], means[row]);
            match distribution {
                Distribution::Gaussian => 0.5 * (weight.ln() - shared),
                Distribution::Gamma => {
                    weight * (shared - y.ln() - shape * shortfall(1.0, y / mean))
                }
                Distribution::Poisson if (y - y.round()).abs() > 1e-7 * y.max(1.0) => f64::NAN,
                Distribution::Poisson => {
                    -weight * (stirling_rest(y.round()) + shortfall(y.round(), mean))
                }
                Distribution::NegativeBinomial(shape) => {
                    let ways = stirling_rest(y + shape) - stirling_rest(shape) - stirling_rest(y);
                    weight * (ways - (y / shape).ln_1p() - 0.5 * distribution.deviance(y, mean))
                }
                Distribution::Binomial => {
                    let size = if has_trials { trials(row) } else { weight };
                    let (all, won) = (size.round_ties_even(), (size * y).round_ties_even());
                    let ways = stirling_rest(all) - stirling_rest(won) - stirling_rest(all - won);
                    let lost = all * distribution.deviance(won / all.max(1.0), mean);
                    weight / size * (ways - 0.5 * lost)
                }
            }
        };
        used(weights).map(of_row).sum()
    }

    fn newton(&self, fisher: &Working, weights: &[f64]) -> Option<Working> {
        let mut working = (!self.family.is_canonical()).then(|| fisher.clone())?;
        for (row, _) in used(weights) {
            // Not every likelihood is concave, and the weights must stay positive.
            let ratio = self.family.information_ratio(self.y[row], working.eta[row]);
            let ratio = if ratio.is_nan() { 1.0 } else { ratio.clamp(1e-3, 1e3) };
            working.weights[row] *= ratio;
            working.residuals[row] /= ratio;
        }
        Some(working)
    }

    fn is_linear(&self) -> bool {
        self.family.is_linear()
    }

    fn can_separate(&self) -> bool {
        self.family.distribution == Distribution::Binomial
            || self.family.has_counts() && self.family.link == Link::Log
    }

    fn separates(&self, eta: &[f64], offset: &[f64], weights: &[f64]) -> bool {
        if self.family.distribution != Distribution::Binomial {
            return false;
        }
        let (mut highest_failure, mut lowest_success) = (f64::NEG_INFINITY, f64::INFINITY);
        for (row, _) in used(weights) {
            if self.y[row] < 1.0 {
                highest_failure = highest_failure.max(eta[row] - offset[row]);
            }
            if self.y[row] > 0.0 {
                lowest_success = lowest_success.min(eta[row] - offset[row]);
            }
        }
        highest_failure < lowest_success
    }

    fn is_saturated(&self, deviance: f64, weights: &[f64]) -> bool {
        self.family.distribution == Distribution::Binomial
            && deviance < 1e-13 * weights.iter().sum::<f64>()
    }

    /// Counts of zero can pull a mean down to zero.
    fn has_edge(&self) -> bool {
        self.family.has_counts() && self.family.link != Link::Log
    }

    fn is_at_edge(&self, eta: &[f64], weights: &[f64], margin: f64) -> bool {
        let floor = margin * dot(weights, self.y) / weights.iter().sum::<f64>();
        used(weights).any(|(row, _)| self.family.link.mean_and_slope(eta[row]).0 < floor)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn slopes_are_derivatives_of_means() {
        use Link::*;
        for link in [Identity, Log, Inverse, Sqrt, Logit, Probit, Cloglog] {
            for eta in [0.3, 1.7] {
                let difference =
                    link.mean_and_slope(eta + 1e-6).0 - link.mean_and_slope(eta - 1e-6).0;
                let slope = link.mean_and_slope(eta).1;
                assert!((difference / 2e-6 / slope - 1.0).abs() < 1e-7, "{link:?} at {eta}");
            }
        }
    }

    #[test]
    fn observed_information_is_the_curvature_of_the_deviance() {
        use {Distribution::*, Link::*};
        let (y, eta, step) = (0.3, 0.6, 1e-4);
        for (distribution, link) in [
            (Gaussian, Inverse),
            (Binomial, Logit),
            (Binomial, Probit),
            (Binomial, Cloglog),
            (Poisson, Sqrt),
            (Gamma, Identity),
            (Gamma, Log),
            (NegativeBinomial(1.5), Log),
        ] {
            let family = Family { distribution, link };
            let at = |shift: f64| family.deviance(y, eta + shift);
            let curvature = (at(step) - 2.0 * at(0.0) + at(-step)) / (2.0 * step * step);
            let (mean, slope) = link.mean_and_slope(eta);
            let observed =
                family.information_ratio(y, eta) * slope * slope / distribution.variance(mean);
            assert!((observed - curvature).abs() < 1e-5, "{family:?}");
        }
    }

    #[test]
    fn vector_code_gives_the_general_working_problem() {
        let eta = [-800.0, -40.0, -3.0, 0.0, 0.7, 25.0, 300.0];
        for (family, y) in [(Family::LOGISTIC, [0.0, 1.0]), (Family::POISSON, [0.0, 7.0])] {
            for (y, eta) in y.into_iter().flat_map(|y| eta.map(|eta| (y, eta))) {
                let found = family.of(&[y, y]).working(vec![eta, f64::NAN], &[3.0, 0.0]);
                let (mean, slope) = family.link.mean_and_slope(eta);
                for (found, expected) in [
                    (found.weights[0], 3.0 * slope * slope / family.distribution.variance(mean)),
                    (found.residuals[0], (y - mean) / slope),
                    (found.deviance, 3.0 * family.deviance(y, eta)),
                    (found.weights[1] + found.residuals[1], 0.0),
                ] {
                    assert!((found - expected).abs() <= 1e-13 * expected.abs() + 1e-15);
                }
            }
        }
        let deviance = |family: Family, eta| family.of(&[1.0]).working(vec![eta], &[1.0]).deviance;
        assert_eq!(deviance(Family::POISSON, 1e4), f64::INFINITY);
        assert_eq!(deviance(Family::LOGISTIC, f64::NAN), f64::INFINITY);
    }

    #[test]
    fn impossible_means_have_infinite_deviance() {
        assert_eq!(Distribution::Poisson.deviance(0.0, -1.0), f64::INFINITY);
        assert_eq!(Distribution::Gamma.deviance(1.0, f64::NAN), f64::INFINITY);
        assert_eq!(Family::POISSON.deviance(3.0, 1e4), f64::INFINITY);
    }
}
