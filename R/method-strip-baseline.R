# What a stripped Cox fit keeps of its baseline hazard: a table at round times, which are no
# subject's own.

# Each of the `strata` has its `knots`, in units of `step`, and a `table` with a row for each of its
# kept_times(). That holds the cumulative hazard, and then the summary of its variance.
strip_baseline <- function(fit, horizons) {
  outcome <- outcome_of(fit)
  stops <- outcome$times[, "stop"]
  # The steps follow the events, since a few long follow-ups would make them too coarse.
  typical <- max(median(stops[outcome$y > 0 & outcome$weights > 0]), 1e-6 * stops)
  baseline <- list(
    step = diff(pretty(c(0, typical), thresholds$steps_to_median_event))[1],
    horizons = horizons,
    origin = fit$posterior$origin,
    has_errors = !is.null(fit$mode_rows)
  )
  summarise <- if (baseline$has_errors) variance_summariser(fit, baseline)
  of_group <- function(group) {
    steps <- hazard_steps(outcome, fit$linear.predictors, group)
    knots <- pooling_knots(
      steps$at[steps$last[steps$events]] / baseline$step,
      steps$end / baseline$step
    )
    times <- pmin(kept_times(baseline, knots), steps$end)
    variances <- if (baseline$has_errors) summarise(group, times)
    list(knots = knots, table = cbind(accumulated(steps, steps$jumps, times), variances))
  }
  groups <- sort(unique(outcome$times[outcome$weights > 0, "group"]))
  c(baseline, list(strata = lapply(setNames(nm = groups), of_group)))
}

# Whole numbers from 0 to past the `end`, with several of the `events` between any two of them.
pooling_knots <- function(events, end) {
  least <- max(thresholds$fewest_shared_events, length(events) / thresholds$hazard_knots)
  cells <- sort(pmax(ceiling(events - 1e-9), 1))
  knots <- 0
  passed <- 0
  for (count in which(!duplicated(cells, fromLast = TRUE))) {
    if (min(count - passed, length(cells) - count) >= least) {
      knots <- c(knots, cells[count])
      passed <- count
    }
  }
  as.integer(c(knots, max(ceiling(end), 1)))
}

kept_times <- function(baseline, knots) {
  times <- baseline$step * knots
  sort(union(times, baseline$horizons[baseline$horizons < max(times)]))
}

# The exact variance needs the modes, from which curves could be rebuilt. A stripped fit keeps its
# regression on these terms instead: a parabola in the linear predictor, and the variance that the
# covariates' coefficients give a subject.
variance_terms <- function(fit, baseline, subjects) {
  covariance <- fit$inference$covariance
  centred <- subjects$design - rep(baseline$origin, each = nrow(subjects$design))
  of_covariates <- quadratic_forms(centred, replace(covariance, !is.finite(covariance), 0))
  cbind(1, subjects$link, subjects$link^2, of_covariates)
}

# A function that gives, for a stratum and each of some times, the least variance among the fitted
# subjects, and the coefficients of that regression.
variance_summariser <- function(fit, baseline) {
  variances_of <- hazard_variances(fit)
  subjects <- fitted_subjects(fit)
  used <- fit$prior.weights > 0
  terms <- qr(variance_terms(fit, baseline, subjects)[used, , drop = FALSE])
  function(group, times) {
    variances <- variances_of(group, times, subjects)[used, , drop = FALSE]
    coefficients <- t(qr.coef(terms, variances))
    unname(cbind(apply(variances, 2, min), replace(coefficients, is.na(coefficients), 0)))
  }
}

# A stratum's table at any `times`, by linear interpolation.
stored_table <- function(fit, group, times) {
  if (is.null(fit$baseline)) {
    abort("stripped", "This fit was stripped by rapls 0.2.0, and has no risks. Strip it again.")
  }
  strata <- fit$baseline$strata
  own <- strata[[as.character(group)]]
  if (is.null(own)) {
    return(matrix(NA_real_, length(times), ncol(strata[[1]]$table)))
  }
  at_times <- function(values) approx(kept_times(fit$baseline, own$knots), values, times)$y
  matrix(apply(own$table, 2, at_times), length(times))
}

stored_hazards <- function(fit, subjects, times) {
  exp(subjects$link) *
    over_groups(subjects$groups, times, function(group, rows) {
      rep(stored_table(fit, group, times)[, 1], each = length(rows))
    })
}

# As hazard_variances().
stored_variances <- function(fit) {
  function(group, times, subjects) {
    table <- stored_table(fit, group, times)
    terms <- variance_terms(fit, fit$baseline, subjects)
    pmax(multiply(terms, t(table[, -(1:2), drop = FALSE])), rep(table[, 2], each = nrow(terms)))
  }
}
