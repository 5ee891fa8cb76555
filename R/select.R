# Fits the path on reduced curves, and chooses from it.

# Cross-validation uses `folds`, unless their deviances come ready in `held_out`. The penalty in the
# result is relative to the curves' total variance.
select_path <- function(reduced, outcome, spec, folds = NULL, held_out = NULL) {
  control <- spec$control
  # Rust counts rows, and a condensed row stands for many observations.
  per_row <- outcome$observations / sum(outcome$weights > 0)
  result <- call_rust(
    rs_select,
    handle = reduced$handle,
    outcome = outcome,
    most_components = spec$ncomp %||% spec$max_ncomp,
    folds = if (spec$select == "cv") folds,
    held_out = held_out,
    charge = switch(spec$select, aic = 2 / per_row, bic = log(outcome$observations) / per_row),
    penalty = requested_penalty(spec, outcome, reduced),
    stopping = stopping_rule(control, reduced$spread),
    start = start_effect(reduced, control),
    control = control,
    task = "Fitting"
  )
  result$selection$misfit <- per_row * result$selection$misfit
  c(result$selection, result[c("components", "separating")])
}

requested_penalty <- function(spec, outcome, reduced) {
  if (is.numeric(spec$penalty)) {
    return(min(spec$penalty / reduced$spread / reduced$spread, 1e200))
  }
  spec$penalty %||% if (is_binary(outcome)) "auto" else "zero if found"
}

stopping_rule <- function(control, spread) {
  list(
    tol = control$tol,
    maxit = control$maxit,
    absolute = if (control$rule == "absolute") spread
  )
}

# Each subject's integral against the starting slope; NULL for a start at zero.
start_effect <- function(reduced, control) {
  if (identical(control$start, "zero")) {
    return(NULL)
  }
  terms <- reduced$sources
  starts <- if (is.list(control$start)) control$start else rep(list(control$start), length(terms))
  if (length(starts) != length(terms)) {
    abort_argument("start", paste("a list of", count_of(length(terms), "slope")), starts)
  }
  effect <- function(term, summary, start) {
    integrate_term(term, summary$centre, start_slope(term, start), control)
  }
  drop(Reduce(`+`, Map(effect, terms, reduced$terms, starts)))
}

start_slope <- function(term, start) {
  if (identical(start, "random")) {
    return(call_rust(rs_gaussian_process, positions = unit_positions(term), seed = draw_seed()))
  }
  if (!is.numeric(start) || length(start) != prod(term$shape) || any(is.infinite(start))) {
    expected <- paste(
      "a finite slope for the",
      count_of(prod(term$shape), "point"),
      "of",
      ticked(term$label)
    )
    abort_argument("start", expected, start)
  }
  start <- as.double(at_points(start, term))
  replace(start, is.na(start), 0)
}

draw_seed <- function() sample.int(.Machine$integer.max, 1)

path_table <- function(selection, outcome, family, folds) {
  ncomp <- seq_along(selection$deviance) - 1L
  chosen <- selection$ncomp + 1
  misfit <- selection$misfit -
    selection$misfit[chosen] +
    minus_twice_loglik(family, outcome, selection$eta[, chosen], selection$deviance[chosen])
  parameters <- parameter_count(ncomp, ncol(outcome$design), family)
  held_out <- held_out_summary(selection$held_out, outcome$weights, folds)
  list2DF(list(
    ncomp = ncomp,
    deviance = selection$deviance,
    aic = misfit + 2 * parameters,
    bic = misfit + log(outcome$observations) * parameters,
    cv_deviance = held_out$mean,
    cv_se = held_out$se,
    converged = selection$status == "converged",
    iterations = selection$steps
  ))
}

parameter_count <- function(ncomp, coefficients, family) {
  ncomp + coefficients + !has_unit_dispersion(family)
}

minus_twice_loglik <- function(family, outcome, eta, deviance) {
  if (!has_likelihood(family)) {
    return(NA_real_)
  }
  used <- outcome$weights > 0
  trials <- rep_len(outcome$trials, length(used))[used]
  # Counts that are not whole have been warned of already.
  aic <- suppressWarnings(
    family$aic(
      outcome$y[used],
      trials,
      family$linkinv(eta[used]),
      outcome$weights[used],
      max(deviance, .Machine$double.xmin)
    )
  )
  if (is.finite(aic)) aic - 2 * !has_unit_dispersion(family) else NA_real_
}

# The mean held-out deviance of a subject, and its standard error over the folds.
held_out_summary <- function(by_fold, weights, folds) {
  if (ncol(by_fold) == 0) {
    return(list(mean = rep(NA_real_, nrow(by_fold)), se = rep(NA_real_, nrow(by_fold))))
  }
  sizes <- tabulate(folds[weights > 0], ncol(by_fold))
  mean <- rowSums(by_fold) / sum(sizes)
  se <- sqrt(rowSums((by_fold - outer(mean, sizes))^2) / (1 - 1 / length(sizes))) / sum(sizes)
  list(mean = replace(mean, is.nan(mean), NA), se = replace(se, !is.finite(se), NA))
}
