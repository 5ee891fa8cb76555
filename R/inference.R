# Calibration, degrees of freedom and the jackknife, from a chosen fit on reduced curves.

infer <- function(reduced, outcome, selection, spec) {
  control <- spec$control
  order <- canonical_order(outcome, reduced$squared_norms)
  basis <- calibration_basis(reduced)
  chosen <- selection$ncomp + 1
  inference <- call_rust(
    rs_describe,
    handle = reduced$handle,
    outcome = outcome,
    basis = basis,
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
  inference$method <- if (selection$status[chosen] == "converged") spec$inference else "none"
  if (inference$method != "jackknife") {
    return(inference)
  }
  groups <- jackknife_groups(outcome, order, control$groups)
  replicates <- refit(reduced, outcome, selection, basis, control, groups)
  c(inference, summarise_replicates(replicates))
}

calibration_basis <- function(reduced) {
  list(
    scores = do.call(cbind, lapply(reduced$terms, `[[`, "scores")),
    origin = as.double(unlist(lapply(reduced$terms, `[[`, "origin_scores")))
  )
}

# Refits with the components and the penalty of `selection`, without each of `groups` in turn.
refit <- function(reduced, outcome, selection, basis, control, groups = NULL) {
  call_rust(
    rs_refit,
    handle = reduced$handle,
    outcome = outcome,
    basis = basis,
    groups = groups,
    slope = selection$slope,
    ncomp = selection$ncomp,
    penalty = selection$penalty,
    stopping = stopping_rule(control, reduced),
    control = control,
    task = "Jackknife"
  )
}

summarise_replicates <- function(replicates) {
  succeeded <- !is.na(replicates$slopes[1, ])
  groups <- sum(succeeded)
  if (groups < 2) {
    return(list(failed_refits = sum(!succeeded)))
  }
  coefficients <- replicates$coefficients[, succeeded, drop = FALSE]
  slopes <- replicates$slopes[, succeeded, drop = FALSE]
  deviations <- coefficients - rowMeans(coefficients, na.rm = TRUE)
  # Failed refits are taken to vary as the others do.
  inflation <- sqrt((length(succeeded) - 1) / (groups - 1))
  list(
    groups = groups,
    failed_refits = sum(!succeeded),
    unsteady = which(rowSums(is.na(deviations)) > 0),
    jackknife_covariance = (1 - 1 / groups) *
      inflation^2 *
      tcrossprod(replace(deviations, is.na(deviations), 0)),
    slope_deviations = inflation * (slopes - rowMeans(slopes))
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
  covariance <- fit$dispersion * inference$unscaled_covariance
  df <- if (has_unit_dispersion(fit$family)) Inf else fit$df.residual
  if (method == "jackknife") {
    # A coefficient that rests on one group has no jackknife variance; Wald's is its floor.
    floor <- replace(
      numeric(nrow(covariance)),
      inference$unsteady,
      diag(covariance)[inference$unsteady]
    )
    covariance <- inference$jackknife_covariance
    diag(covariance) <- pmax(diag(covariance), floor)
    df <- inference$groups - 1
  }
  fit$inference <- list(
    method = method,
    covariance = covariance,
    df = df,
    groups = inference$groups,
    unscaled_covariance = inference$unscaled_covariance,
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
