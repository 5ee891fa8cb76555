# Calibration, degrees of freedom and standard errors of a trained model.

# Returns the `method`, the `basis` and its `calibration`, the `slope_freedom`, the `rule` of the
# errors, the tests, and the summary of any `jackknife`. `raw` reduces the curves as given. Rows
# that are `stand_ins` for the subjects bring their own groups and sandwich.
infer <- function(trained, raw, outcome, settings, stand_ins) {
  control <- settings$control
  order <- c(order_rows(outcome), which(outcome$weights == 0))
  freedom <- slope_freedom(trained, outcome, control, order)
  method <- if (has_converged(trained$selection)) settings$inference else "none"
  jackknife <- if (method == "jackknife") {
    run_jackknife(trained, outcome, settings, order, stand_ins$groups)
  }
  fit <- chosen_fit(trained$selection)
  sandwich_of <- stand_ins$sandwich_of %||% new_sandwich
  rule <- new_error_rule(
    outcome,
    fit$eta,
    ncol(outcome$design) * free_layers(outcome$family) + freedom,
    jackknife,
    has_clusters(trained, outcome) && !is.null(jackknife$link),
    sandwich_of
  )
  # Whether the fit is the GLM on all the dimensions of the curves.
  is_unshrunk <- component_count(trained$selection) >= raw$rank &&
    freedom / free_layers(outcome$family) > raw$rank - 0.01
  calibration <- if (control$calibration == "cosine") {
    cosine_calibration(trained, outcome)
  } else {
    learned_calibration(trained, raw, outcome, is_unshrunk, control)
  }
  has_contrasts <- !is.null(calibration$contrasts) && !is.null(rule$sandwich)
  list(
    method = method,
    basis = control$calibration,
    slope_freedom = freedom,
    is_unshrunk = is_unshrunk,
    calibration = calibration[!names(calibration) %in% c("contrasts", "instruments")],
    jackknife = jackknife,
    rule = rule,
    robust = if (has_contrasts) robust_errors(calibration$contrasts, rule, outcome, fit$eta),
    test = test_curves(trained, outcome, control, sandwich_of),
    scalar_tests = if (has_contrasts) {
      effect <- effect_of(fit, outcome)
      instruments <- calibration$instruments
      test_scalar_terms(instruments, outcome, effect, freedom, rule$is_clustered, control)
    }
  )
}

slope_freedom <- function(trained, outcome, control, order) {
  members <- trained$reduced$members
  if (!is.null(members)) {
    of_member <- function(member) member$freedom %||% slope_freedom(member, outcome, control, order)
    return(weighted_sum(lapply(members, of_member), members))
  }
  fields <- c(chosen_fit(trained$selection), list(order = order))
  call_model(rs_slope_freedom, trained$reduced, outcome, fields, control)
}

# The `covariance` of the coefficients with these `contrasts`, by the `rule`. Adjusted means start
# from the `level`, the linear predictor at the `centre` of the data, which needs no calibration.
# Its `covariances` are those that it would have in the intercept's place.
robust_errors <- function(contrasts, rule, outcome, eta) {
  covariance_of <- function(contrasts) {
    sandwich <- rule$sandwich(contrasts)$covariance
    if (rule$floor == 0 || !all(is.finite(sandwich))) {
      return(sandwich)
    }
    floor <- rule$floor * model_covariance(outcome, eta, contrasts)
    call_rust(
      rs_at_least,
      floor = floor,
      other = sandwich,
      intercepts = free_layers(outcome$family)
    )
  }
  covariance <- covariance_of(contrasts)
  if (outcome$family$layers > 1) {
    return(list(covariance = covariance))
  }
  weights <- fitted_weights(outcome, eta)
  contrasts[, 1] <- 1 / sum(weights)
  centre <- drop(multiply(proportions(weights), outcome$design))
  level <- list(centre = unname(centre), covariances = covariance_of(contrasts)[1, ])
  list(covariance = covariance, level = level)
}

# The `covariance` of the calibrated coefficients, the `df` of their t distribution, and whether
# the jackknife's `variance` is summed over rows, clusters or its own groups.
standard_errors <- function(inference, family, dispersion, residual_df) {
  jackknife <- inference$jackknife
  if (is.null(jackknife$groups)) {
    method <- if (inference$method == "none") "none" else "wald"
    df <- if (family$has_unit_dispersion) Inf else residual_df
    covariance <- dispersion * inference$calibration$unscaled_covariance
    return(list(method = method, covariance = covariance, df = df))
  }
  rule <- inference$rule
  errors <- if (is.null(inference$robust)) {
    list(variance = "groups", covariance = jackknife$covariance, df = as.double(jackknife$df))
  } else {
    c(
      list(variance = if (rule$is_clustered) "clusters" else "rows", df = rule$df),
      inference$robust
    )
  }
  # A coefficient that rests on one group has no spread to measure; Wald's variance is its floor.
  unsteady <- cbind(jackknife$unsteady, jackknife$unsteady)
  if (errors$variance != "rows") {
    scale <- if (errors$variance == "clusters") rule$dispersion else dispersion
    floor <- scale * inference$calibration$unscaled_covariance[unsteady]
    errors$covariance[unsteady] <- pmax(errors$covariance[unsteady], floor)
  }
  c(list(method = "jackknife", groups = jackknife$groups, band_df = jackknife$df), errors)
}
