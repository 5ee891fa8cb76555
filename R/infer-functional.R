# Calibrated estimates of linear functionals of the slope, such as a region's effect (eq. 25).

# A function from one functional, the weights on the slope's points, to its estimate and standard
# error in the data's units. They are NA where the curves never vary.
functional_estimator <- function(law) {
  posterior <- law$posterior
  signal <- eigen(Reduce(`+`, posterior$implied), symmetric = TRUE)
  signal$values <- pmax(signal$values, 0)
  loosest <- loosest_factor(signal$values, posterior$most_dimensions %||% Inf)
  gain_rows <- t(law$gain)
  function(functional) {
    row <- t(functional)
    gains <- times_transpose(row, gain_rows)
    prior <- prior_variances(law, row)
    variance <- posterior_variances(law, gains, prior)
    # The posterior mean is shrunk to the share of the prior variance that the data explain.
    share <- if (law$is_spanned) 1 - variance / prior else -quadratic_forms(gains, law$core) / prior
    is_seen <- sum(times_transpose(row, law$modes)^2) > 1e-12 * sum(functional^2 / law$weights)
    if (!isTRUE(is_seen && share > 0)) {
      return(c(NA_real_, NA_real_))
    }
    weights <- multiply(gains, law$weighing) / share
    variance <- variance / share
    if (is.finite(prior)) {
      change <- loosening(drop(multiply(weights, signal$vectors)), signal$values, variance, loosest)
      weights <- weights + t(multiply(signal$vectors, change))
      variance <- variance + sum(change^2 * (1 + signal$values))
    }
    estimate <- sum(weights * posterior$scales * posterior$slopes)
    c(estimate, sqrt(with_sampling(law, weights, variance))) / law$unit
  }
}

# The prior's allowance for bias holds on average, but a functional that follows the true slope
# collects bias from every mode. So the prior is loosened as far as a set rise in the `variance`
# pays for. This gives the change in the `weights`, along directions with these `signals` to noise.
loosening <- function(weights, signals, variance, loosest) {
  covariances <- weights * (1 + signals)
  change_at <- function(log_factor) {
    looser <- covariances / (exp(-log_factor) + signals)
    looser * (sum(weights * covariances) / sum(looser * covariances)) - weights
  }
  excess <- function(log_factor) {
    sum(change_at(log_factor)^2 * (1 + signals)) / variance - thresholds$variance_for_bias
  }
  is_within <- !isTRUE(excess(loosest) > 0)
  change_at(if (is_within) loosest else uniroot(excess, c(0, loosest), tol = 1e-10)$root)
}

# The logarithm of the largest multiple of the prior that fits no more than so many `dimensions`.
loosest_factor <- function(signals, dimensions) {
  excess <- function(log_factor) sum(signals / (exp(-log_factor) + signals)) - dimensions
  range <- c(0, log(thresholds$loosest_prior))
  if (!isTRUE(excess(range[2]) > 0)) {
    range[2]
  } else if (excess(0) >= 0) {
    0
  } else {
    uniroot(excess, range, tol = 1e-10)$root
  }
}
