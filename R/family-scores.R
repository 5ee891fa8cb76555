# The rows' working weights and scores.

fitted_weights <- function(outcome, eta) {
  replace(outcome$family$working_weights(outcome, eta), outcome$weights == 0, 0)
}

# The scores at `link`, to first order from `eta`. A wild held-out mean then does no harm.
row_scores <- function(outcome, eta, link = eta) {
  residuals <- outcome$family$residuals(outcome, eta, "working") + (eta - link)
  replace(fitted_weights(outcome, eta) * residuals, outcome$weights == 0, 0)
}

# A row that has a coefficient to itself cannot be held out. Only a `link` that is marked as having
# met an undetermined coefficient can have such rows.
is_lone_row <- function(outcome, link) {
  if (!isTRUE(attr(link, "is_undetermined"))) {
    return(FALSE)
  }
  stats::hat(sqrt(outcome$weights) * outcome$design, intercept = FALSE) > 1 - 1e-8
}

# The working weights of survival times and ordered classes depend on the outcome. These are their
# expectations, as a parabola in the linear predictor. Any other family gets NULL.
expected_weights <- function(outcome, eta) {
  if (!outcome$family$is_coupled || outcome$family$layers > 1) {
    return(NULL)
  }
  is_used <- outcome$weights > 0
  priors <- outcome$weights[is_used]
  observed <- fitted_weights(outcome, eta)[is_used] / priors
  centred <- eta[is_used] - mean(eta[is_used])
  parabola <- stats::lm.wfit(cbind(1, centred, centred^2), observed, priors)$fitted.values
  replace(outcome$weights, is_used, priors * pmax(parabola, weighted.mean(observed, priors) / 10))
}
