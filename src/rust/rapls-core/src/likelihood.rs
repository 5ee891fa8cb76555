//! What the solver asks of an outcome. [`crate::family`] holds the outcomes that answer.

/// The weighted least-squares problem that approximates the likelihood at a linear predictor.
#[derive(Clone)]
pub struct Working {
    pub eta: Vec<f64>,
    /// The IRLS weights, prior weights included.
    pub weights: Vec<f64>,
    /// The pseudo-response less `eta`.
    pub residuals: Vec<f64>,
    pub deviance: f64,
}

/// The likelihood of all rows at once, so that it need not be a sum over them. `weights` are prior
/// weights, and a row without weight has no part in any result.
pub trait Likelihood: Sync {
    /// The problem of Fisher scoring. Its deviance is infinite if `eta` is impossible.
    fn working(&self, eta: Vec<f64>, weights: &[f64]) -> Working;

    /// Constant linear predictors to start from, the best first.
    fn starting_values(&self, weights: &[f64]) -> Vec<f64>;

    /// The deviance of the `held_out` rows under a fit to others.
    fn held_out_deviance(&self, eta: &[f64], held_out: &[f64]) -> f64;

    /// Each row's part of the deviance; NaN where its mean is not known.
    fn row_deviances(&self, means: &[f64], weights: &[f64]) -> Vec<f64>;

    /// Minus twice the log-likelihood, less a term that is free of the fit. The rows stand for
    /// `observations` subjects.
    fn misfit(&self, deviance: f64, weights: &[f64], observations: usize) -> f64;

    /// The whole log-likelihood of a fit with these means and this deviance.
    fn log_likelihood(&self, means: &[f64], weights: &[f64], deviance: f64) -> f64;

    /// The problem of Newton's method; `None` if that is `fisher` itself.
    fn newton(&self, _fisher: &Working, _weights: &[f64]) -> Option<Working> {
        None
    }

    /// Whether the working weights do not depend on the fit, so that one step is the whole fit.
    fn is_linear(&self) -> bool {
        false
    }

    /// Whether the best fit can lie at an infinite coefficient.
    fn can_separate(&self) -> bool {
        false
    }

    /// Whether every multiple of `eta - offset` fits better than the one before.
    fn separates(&self, _eta: &[f64], _offset: &[f64], _weights: &[f64]) -> bool {
        false
    }

    /// Whether the means sit at their clamps, where they keep a gradient that lowers nothing.
    fn is_saturated(&self, _deviance: f64, _weights: &[f64]) -> bool {
        false
    }

    /// Whether the data can pull a finite linear predictor to the edge of its range.
    fn has_edge(&self) -> bool {
        false
    }

    /// Whether `eta` is within a relative `margin` of that edge.
    fn is_at_edge(&self, _eta: &[f64], _weights: &[f64], _margin: f64) -> bool {
        false
    }
}
