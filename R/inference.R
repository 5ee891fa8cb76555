# Calibration, degrees of freedom and the jackknife, from a chosen fit on reduced curves.

infer <- function(reduced, outcome, selection, spec) {
  control <- spec$control
  order <- canonical_order(outcome, reduced$squared_norms)
  chosen <- selection$ncomp + 1
  inference <- call_rust(
    rs_describe,
    handle = reduced$handle,
    outcome = outcome,
    basis = cosine_basis(reduced),
    slope = selection$slope,
    alpha = selection$alpha[, chosen],
    eta = selection$eta[, chosen],
    ncomp = selection$ncomp,
    penalty = selection$penalty,
    order = order,
    probes = if (spec$inference == "none") 4 else 32,
    observations = outcome$observations,
    control = control
  )
  converged <- selection$status[chosen] == "converged"
  inference$method <- if (converged) spec$inference else "none"
  inference$calibration <- if (converged) calibration_kind(control, reduced, outcome) else "cosine"
  is_learned <- inference$calibration == "learned"
  if (inference$method != "jackknife" && !is_learned) {
    return(inference)
  }
  groups <- jackknife_groups(outcome, order, control$groups)
  refits <- jackknife_refits(reduced, outcome, selection, control, groups, calibrate = !is_learned)
  if (is_learned) {
    learned <- learned_calibration(reduced, outcome, selection, refits, control)
    inference[c("unscaled_covariance", "dispersion")] <- learned[c(
      "unscaled_covariance",
      "dispersion"
    )]
    inference$shift <- learned$coefficients - selection$alpha[, chosen]
    refits$coefficients <- learned$replicates
  }
  if (inference$method != "jackknife") {
    return(inference)
  }
  needs_correction <- !is_learned && selection$penalty == 0 && cannot_interpolate(reduced, outcome)
  c(
    inference,
    summarise_refits(
      refits,
      if (needs_correction) leverage_factors(refits, outcome, spec$family, selection$eta[, chosen])
    )
  )
}

# Images get the learned basis, given covariates and a few subjects for each coefficient.
calibration_kind <- function(control, reduced, outcome) {
  count <- ncol(outcome$design)
  if (count == 1 || outcome$observations < 4 * count) {
    return("cosine")
  }
  has_images <- any(vapply(reduced$sources, `[[`, "", "kind") == "image")
  if (control$calibration != "auto") {
    control$calibration
  } else if (has_images) {
    "learned"
  } else {
    "cosine"
  }
}

cosine_basis <- function(reduced) {
  list(
    scores = do.call(cbind, lapply(reduced$terms, `[[`, "scores")),
    origin = as.double(unlist(lapply(reduced$terms, `[[`, "origin_scores")))
  )
}

learned_calibration <- function(reduced, outcome, selection, refits, control) {
  chosen <- selection$ncomp + 1
  own_effect <- selection$eta[, chosen] -
    outcome$offset -
    colSums(t(outcome$design) * selection$alpha[, chosen])
  call_rust(
    rs_cross_fit,
    handle = reduced$handle,
    outcome = outcome,
    groups = refits$groups,
    effect = ifelse(refits$succeeded[refits$groups], refits$effects, own_effect),
    control = control,
    task = "Calibrating"
  )
}

add_inference <- function(fit, inference) {
  fit$edf <- length(fit$estimable) + inference$slope_freedom
  fit$df.residual <- max(nobs(fit) - fit$edf, 0)
  fit$dispersion <- if (has_unit_dispersion(fit$family)) 1 else pearson_dispersion(fit)
  calibrated <- plugin_coefficients(fit, fit$ncomp) + inference$shift
  fit$coefficients <- with_aliased(fit, replace(calibrated, is.nan(calibrated), NA))
  method <- if (inference$method == "jackknife" && is.null(inference$groups)) {
    "wald"
  } else {
    inference$method
  }
  is_learned <- inference$calibration == "learned"
  dispersion <- if (is_learned && !has_unit_dispersion(fit$family)) {
    inference$dispersion
  } else {
    fit$dispersion
  }
  covariance <- dispersion * inference$unscaled_covariance
  df <- if (is_learned) nobs(fit) - 2 * nrow(covariance) + 1 else fit$df.residual
  if (has_unit_dispersion(fit$family)) {
    df <- Inf
  }
  if (method == "jackknife") {
    # A coefficient that rests on one group has no jackknife variance; Wald's is its floor.
    floor <- replace(
      numeric(nrow(covariance)),
      inference$unsteady,
      diag(covariance)[inference$unsteady]
    )
    covariance <- inference$jackknife_covariance
    diag(covariance) <- pmax(diag(covariance), floor, na.rm = TRUE)
    df <- inference$groups - 1
  }
  fit$inference <- list(
    method = method,
    covariance = covariance,
    df = df,
    groups = inference$groups,
    calibration = inference$calibration,
    test = inference$test
  )
  fit
}

pearson_dispersion <- function(fit) {
  if (fit$df.residual < 0.5) {
    return(NA_real_)
  }
  sum(residuals_of(fit, "pearson")[fit$prior.weights > 0]^2) / fit$df.residual
}
