# Refits without each group of subjects, and the variances that they give.

# The summary of the refits, with each row's held-out `link`. Cosines calibrate each refit.
run_jackknife <- function(trained, outcome, settings, order, groups = NULL) {
  control <- settings$control
  # For images with covariates, the released band of variability is the plain jackknife's.
  is_plain <- control$calibration == "learned" &&
    "image" %in% field_of(trained$prepared$given, "kind") &&
    ncol(outcome$design) > 1
  count <- if (is_plain) control$groups else group_count(trained, outcome, control)
  groups <- groups %||% plan_groups(outcome, count, order)
  basis <- if (control$calibration == "cosine") cosine_basis(trained$prepared$plain)
  refits <- jackknife_refits(trained, outcome, groups, settings, basis)
  factors <- if (is_plain) 1 else leverage_factors(refits, groups, outcome, trained)
  summary <- summarise_refits(refits, groups, factors, outcome$family)
  if (!is.null(summary$groups)) {
    link <- replace(by_row(refits, "predictions"), !has_succeeded(refits)[groups$labels], NA)
    summary$link <- structure(link, is_undetermined = length(summary$unsteady) > 0)
  }
  summary
}

group_count <- function(trained, outcome, control) {
  if (isTRUE(control$has_groups) || !has_clusters(trained, outcome)) {
    return(control$groups)
  }
  affordable <- thresholds$most_refit_values %/% sum(vapply(trained$prepared$given, point_count, 0))
  max(control$groups, min(thresholds$most_cluster_groups, affordable))
}

is_sparse <- function(trained) any(trained$choices$sparsity > 0)

# A sparse refit chooses its points again, so its slope is given on the grid, term above term.
jackknife_refits <- function(trained, outcome, groups, settings, basis = NULL) {
  control <- settings$control
  if (!is_sparse(trained)) {
    return(refit(trained, outcome, groups, control, basis))
  }
  refits <- over_parts(groups, outcome, function(part) {
    prepared <- prepare_again(trained$prepared, trained$prepared$filled, part, settings)
    again <- retrain(prepared, part, trained$choices, control)
    refit <- refit(again, outcome, part$partition, control, basis)
    slopes <- slopes_on_grid(again$reduced, matrix(refit$slopes, again$reduced$dimension), control)
    revise(refit, slopes = cbind(c(do.call(rbind, slopes))))
  })
  join_refits <- function(...) if (is.matrix(..1)) cbind(...) else c(...)
  rows <- order(groups$labels)
  joined <- do.call(Map, c(join_refits, refits))
  revise(joined, left_out = list(row = rows, part = groups$labels[rows]))
}

has_succeeded <- function(refits) refits$converged & !refits$degenerate

# Whether the fit is unpenalised, and far from able to reproduce the outcomes.
is_least_squares <- function(trained, outcome) {
  share <- (trained$reduced$rank + ncol(outcome$design)) / subject_count(outcome)
  trained$selection$penalty == 0 && share <= thresholds$most_least_squares_parameters
}

# A group's squared deviation overstates its share of the variance by up to 1 / (1 - leverage): by
# all of that in least squares, and not at all under heavy shrinkage. These factors on the variance
# take the geometric mean, with 1 - leverage read off the fitted and the held-out residuals.
leverage_factors <- function(refits, groups, outcome, trained) {
  if (!is_least_squares(trained, outcome) || outcome$family$is_coupled) {
    return(1)
  }
  eta <- chosen(trained$selection, "eta")
  fitted <- outcome$family$residuals(outcome, eta, "working")
  residuals <- cbind(fitted, fitted + (eta - by_row(refits, "predictions")))
  squares <- rowsum(
    outcome$family$working_weights(outcome, eta) * residuals^2,
    groups$labels,
    na.rm = TRUE
  )
  unname(pmin((squares[, 1] / squares[, 2])^0.25, 1, na.rm = TRUE))
}

# Deviations are taken within strata, and scaled so that the plain jackknife's formula applies.
summarise_refits <- function(refits, partition, factors, family) {
  succeeded <- has_succeeded(refits)
  strata <- partition$strata %||% rep(1L, length(succeeded))
  groups <- sum(succeeded)
  df <- groups - length(unique(strata[succeeded]))
  if (df < 1) {
    return(list(failed_refits = sum(!succeeded)))
  }
  # Failed refits are taken to vary as the others in their stratum do.
  shares <- (tabulate(strata) - 1)[strata] / tabulate(strata[succeeded], max(strata))[strata]
  scale <- sqrt((factors * shares)[succeeded] / (1 - 1 / groups))
  deviate <- function(values) {
    values <- values[, succeeded, drop = FALSE]
    for (own in split(seq_len(groups), strata[succeeded])) {
      values[, own] <- values[, own] - rowMeans(values[, own, drop = FALSE], na.rm = TRUE)
    }
    values * rep(scale, each = nrow(values))
  }
  intercepts <- seq_len(length(refits$origin_effects) / length(succeeded))
  refits$coefficients[intercepts, ] <- refits$coefficients[intercepts, ] + refits$origin_effects
  deviations <- deviate(coefficient_contrasts(refits$coefficients, family))
  known <- replace(deviations, is.na(deviations), 0)
  list(
    groups = groups,
    df = df,
    failed_refits = sum(!succeeded),
    unsteady = which(rowSums(is.na(deviations)) > 0),
    covariance = (1 - 1 / groups) * unname(multiply(known, t(known))),
    slope_deviations = deviate(refits$slopes)
  )
}
