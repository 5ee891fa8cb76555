# What a stripped Cox fit keeps of its baseline hazard: a table at round times, which are no
# subject's own.

# For each stratum, a table with a row for each of the times: the cumulative hazard, and then the
# summary of its variance.
strip_baseline <- function(fit, horizons) {
  outcome <- outcome_of(fit)
  end <- max(outcome$times[outcome$weights > 0, "stop"])
  baseline <- list(
    step = diff(pretty(c(0, end), thresholds$hazard_knots))[1],
    horizons = horizons,
    origin = fit$posterior$origin,
    has_errors = !is.null(fit$mode_rows)
  )
  summarise <- if (baseline$has_errors) variance_summariser(fit, baseline)
  of_group <- function(group) {
    steps <- hazard_steps(outcome, fit$linear.predictors, group)
    times <- kept_times(baseline, ceiling(steps$end / baseline$step) + 1 + length(horizons))
    times <- pmin(times[seq_len(sum(times < steps$end) + 1)], steps$end)
    cbind(accumulated(steps, steps$jumps, times), if (baseline$has_errors) summarise(group, times))
  }
  groups <- sort(unique(outcome$times[outcome$weights > 0, "group"]))
  c(baseline, list(tables = lapply(setNames(nm = groups), of_group)))
}

kept_times <- function(baseline, count) {
  sort(unique(c(baseline$step * (seq_len(count) - 1), baseline$horizons)))[seq_len(count)]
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
  table <- fit$baseline$tables[[as.character(group)]] %||% matrix(NA_real_, 2, 6)
  known <- kept_times(fit$baseline, nrow(table))
  at_times <- function(values) approx(known, values, times, na.rm = FALSE)$y
  matrix(apply(table, 2, at_times), length(times))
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
