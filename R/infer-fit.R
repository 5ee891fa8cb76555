# Calibration, degrees of freedom and standard errors of a trained model.

# Returns the `method`, the `basis` and its `calibration`, the `slope_freedom`, the `test`, and the
# summary of any `jackknife`.
infer <- function(trained, outcome, settings, groups = NULL) {
  control <- settings$control
  order <- order_by_norms(outcome, trained$prepared$plain$squared_norms)
  description <- describe_slope(trained, outcome, settings, order)
  has_fit <- has_converged(trained$selection)
  method <- if (has_fit) settings$inference else "none"
  is_learned <- has_fit && learns_basis(control$calibration, trained$prepared$given, outcome)
  if (is_learned || method == "jackknife") {
    count <- if (is_learned) control$groups else group_count(trained, outcome, control)
    groups <- groups %||% plan_groups(new_plan(outcome), count, order)
  }
  calibrate <- if (is_learned) infer_on_learned else infer_on_cosines
  c(
    description,
    method = method,
    calibrate(trained, outcome, settings, groups, method == "jackknife")
  )
}

# Copies of a row are no more than its weight, and need no more groups than it does.
group_count <- function(trained, outcome, control) {
  first <- match(outcome$units, outcome$units)
  varies <- function(key) any(abs(key - key[first]) > 1e-9 * max(abs(key)))
  keys <- c(scalar_keys(outcome), list(trained$prepared$plain$squared_norms))
  if (
    isTRUE(control$has_groups) ||
      !outcome$is_sampled ||
      (is.null(outcome$strata) && !any(vapply(keys, varies, TRUE)))
  ) {
    return(control$groups)
  }
  affordable <- thresholds$most_refit_values %/% sum(vapply(trained$prepared$given, point_count, 0))
  max(control$groups, min(thresholds$most_cluster_groups, affordable))
}

describe_slope <- function(trained, outcome, settings, order, plain = trained$prepared$plain) {
  members <- trained$reduced$members
  if (!is.null(members)) {
    describe <- function(trained) describe_slope(trained, outcome, settings, order, plain)
    freedoms <- lapply(members, function(member) member$freedom %||% describe(member)$slope_freedom)
    null <- revise(trained$selection, ncomp = 0, slope = matrix(0, plain$dimension))
    test <- describe(list(reduced = plain, selection = null))$test
    return(list(slope_freedom = weighted_sum(freedoms, members), test = test))
  }
  fields <- c(chosen_fit(trained$selection), list(plain = plain$handle, order = order))
  fields$probes <- thresholds$probes[[settings$inference]]
  fields$exact_rank <- thresholds$exact_ranks_a_probe * fields$probes
  call_model(rs_describe, trained$reduced, outcome, fields, settings$control)
}

infer_on_cosines <- function(trained, outcome, settings, groups, has_jackknife) {
  jackknife <- if (has_jackknife) {
    basis <- cosine_basis(trained$prepared$plain)
    refits <- jackknife_refits(trained, outcome, groups, settings, basis)
    factors <- if (is_least_squares(trained, outcome)) {
      leverage_factors(refits, groups, outcome, chosen(trained$selection, "eta"))
    }
    summarise_refits(refits, groups, factors %||% 1)
  }
  list(basis = "cosine", calibration = cosine_calibration(trained, outcome), jackknife = jackknife)
}

infer_on_learned <- function(trained, outcome, settings, groups, has_jackknife) {
  control <- settings$control
  refits <- jackknife_refits(trained, outcome, groups, settings)
  is_nested <- has_jackknife && can_nest(trained, outcome, groups)
  repeated <- if (has_jackknife && !is_nested) groups
  calibration <- learned_calibration(trained, outcome, refits, control, repeated)
  refits$coefficients <- if (is_nested) {
    nested_calibrations(trained, outcome, groups, control)
  } else {
    calibration$replicates
  }
  list(
    basis = "learned",
    calibration = calibration,
    jackknife = if (has_jackknife) summarise_refits(refits, groups)
  )
}

# The `covariance` of the calibrated coefficients, and the `df` of their t distribution. `scale`
# holds the fit's `dispersion` and its `df`; a learned calibration has its own.
standard_errors <- function(inference, family, scale) {
  if (family$has_unit_dispersion) {
    scale <- list(dispersion = 1, df = Inf)
  } else if (inference$basis == "learned") {
    scale <- inference$calibration
  }
  wald <- scale$dispersion * inference$calibration$unscaled_covariance
  groups <- inference$jackknife$groups
  if (is.null(groups)) {
    method <- if (inference$method == "none") "none" else "wald"
    return(list(method = method, covariance = wald, df = scale$df))
  }
  # A coefficient that rests on one group has no jackknife variance; Wald's is its floor.
  covariance <- inference$jackknife$covariance
  unsteady <- cbind(inference$jackknife$unsteady, inference$jackknife$unsteady)
  covariance[unsteady] <- pmax(covariance[unsteady], wald[unsteady])
  list(method = "jackknife", covariance = covariance, df = inference$jackknife$df, groups = groups)
}
