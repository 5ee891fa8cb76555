//! The distributions and links of exponential families, with the clamping of R's `glm()`.

use crate::random::{normal, Stream};
use rand::Rng;
use std::f64::consts::{PI, SQRT_2};

const EPSILON: f64 = f64::EPSILON;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Link {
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
pub(super) enum Distribution {
    Gaussian,
    Binomial,
    Poisson,
    Gamma,
    /// With its shape.
    NegativeBinomial(f64),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Family {
    pub(super) distribution: Distribution,
    pub(super) link: Link,
}

impl Link {
    /// The mean and its derivative at the linear predictor `eta`.
    #[inline(always)]
    pub(super) fn mean_and_slope(self, eta: f64) -> (f64, f64) {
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
    pub(super) fn starting_value(self, mean: f64) -> f64 {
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
    pub(super) fn variance(self, mean: f64) -> f64 {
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
    pub(super) fn deviance(self, y: f64, mean: f64) -> f64 {
        let deviance = match self {
            Self::Gaussian => (y - mean) * (y - mean),
            _ if mean <= 0.0 => f64::INFINITY,
            // As `glm()` rounds them, which decides where a separated fit stops.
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
    pub(super) fn is_canonical(self) -> bool {
        let gamma = Self { distribution: Distribution::Gamma, link: Link::Inverse };
        [Self::GAUSSIAN, Self::LOGISTIC, Self::POISSON, gamma].contains(&self)
    }

    /// One observation's observed information over its expected information.
    pub(super) fn information_ratio(self, y: f64, eta: f64) -> f64 {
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

    pub(super) fn has_counts(self) -> bool {
        matches!(self.distribution, Distribution::Poisson | Distribution::NegativeBinomial(_))
    }

    pub(super) fn deviance(self, y: f64, eta: f64) -> f64 {
        self.distribution.deviance(y, self.link.mean_and_slope(eta).0)
    }
}

/// `x ln(x / mean) - x + mean`, without cancellation where the two are close.
pub(super) fn shortfall(x: f64, mean: f64) -> f64 {
    let excess = x - mean;
    match x {
        0.0 => mean,
        _ if excess.abs() < 0.5 * mean => x * (excess / mean).ln_1p() - excess,
        _ => x * (x / mean).ln() - excess,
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
    fn impossible_means_have_infinite_deviance() {
        assert_eq!(Distribution::Poisson.deviance(0.0, -1.0), f64::INFINITY);
        assert_eq!(Distribution::Gamma.deviance(1.0, f64::NAN), f64::INFINITY);
        assert_eq!(Family::POISSON.deviance(3.0, 1e4), f64::INFINITY);
    }
}
