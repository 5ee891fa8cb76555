# Calibration, degrees of freedom and standard errors of a trained model.

infer <- function(trained, outcome, spec, groups = NULL) {
  selection <- trained$selection
  chosen <- selection$ncomp + 1
  order <- canonical_order(outcome, trained$plain$squared_norms)
  inference <- call_rust(
    rs_describe,
    handle = trained$reduced$handle,
    plain = trained$plain["handle"],
    outcome = outcome,
    basis = cosine_basis(trained$plain),
    slope = selection$slope,
    alpha = selection$alpha[, chosen],
    eta = selection$eta[, chosen],
    ncomp = selection$ncomp,
    penalty = selection$penalty,
    order = order,
    probes = if (spec$inference == "none") 4 else 32,
    observations = outcome$observations,
    control = spec$control
  )
  converged <- selection$status[chosen] == "converged"
  inference$method <- if (converged) spec$inference else "none"
  inference$is_learned <- converged &&
    learns_basis(spec$control$calibration, trained$terms, outcome)
  if (inference$method != "jackknife" && !inference$is_learned) {
    return(inference)
  }
  groups <- groups %||% jackknife_groups(outcome, order, spec$control$groups)
  refits <- jackknife_refits(trained, outcome, spec, groups, calibrate = !inference$is_learned)
  if (inference$is_learned) {
    learned <- learned_calibration(trained, outcome, refits, spec$control, groups)
    wald_parts <- c("unscaled_covariance", "dispersion", "df")
    inference[wald_parts] <- learned[wald_parts]
    inference$shift <- learned$coefficients - selection$alpha[, chosen]
    refits$coefficients <- if (
      inference$method == "jackknife" && can_nest(trained, outcome, groups)
    ) {
      nested_calibrations(trained, outcome, spec, groups)
    } else {
      learned$replicates
    }
  } else if (is_least_squares(trained, outcome)) {
    refits$factors <- leverage_factors(refits, outcome, spec$family, selection$eta[, chosen])
  }
  c(inference, if (inference$method == "jackknife") summarise_refits(refits))
}

# The learned basis needs covariates, and a few subjects for each coefficient.
learns_basis <- function(calibration, terms, outcome) {
  count <- ncol(outcome$design)
  has_images <- any(vapply(terms, `[[`, "", "kind") == "image")
  is_wanted <- calibration == "learned" || (calibration == "auto" && has_images)
  is_wanted && count > 1 && outcome$observations >= 4 * count
}

cosine_basis <- function(reduced) {
  list(
    scores = do.call(cbind, lapply(reduced$terms, `[[`, "scores")),
    origin = as.double(unlist(lapply(reduced$terms, `[[`, "origin_scores")))
  )
}

# With `groups`, its last fit is repeated without each, on the same held-out scores and effects.
learned_calibration <- function(trained, outcome, refits, control, groups = integer()) {
  selection <- trained$selection
  chosen <- selection$ncomp + 1
  covariate_effect <- colSums(t(outcome$design) * selection$alpha[, chosen])
  own_effect <- selection$eta[, chosen] - outcome$offset - covariate_effect
  call_rust(
    rs_cross_fit,
    handle = trained$plain$handle,
    outcome = outcome,
    groups = groups,
    effect = ifelse(refits$succeeded[refits$groups], refits$effects, own_effect),
    control = control,
    task = "Calibrating"
  )
}

# Holding the scores and effects fixed understates the variance in small samples. Learning them
# again takes a refit for each pair of groups, which only small samples make cheap, and which
# leaves too little to fit if groups are few.
can_nest <- function(trained, outcome, groups) {
  outcome$observations <= 250 && max(groups) >= 5 && !is_sparse(trained$terms)
}

nested_calibrations <- function(trained, outcome, spec, groups) {
  calibrate_without <- function(group) {
    training <- without_rows(outcome, groups == group)
    refits <- jackknife_refits(trained, training, spec, groups, calibrate = FALSE)
    learned_calibration(trained, training, refits, spec$control)$determined
  }
  vapply(seq_len(max(groups)), calibrate_without, numeric(ncol(outcome$design)))
}

add_inference <- function(fit, inference) {
  fit$edf <- length(fit$estimable) + inference$slope_freedom
  fit$df.residual <- max(nobs(fit) - fit$edf, 0)
  fit$dispersion <- if (has_unit_dispersion(fit$family)) 1 else pearson_dispersion(fit)
  calibrated <- plugin_coefficients(fit, fit$ncomp) + inference$shift
  fit$coefficients <- with_aliased(fit, replace(calibrated, is.nan(calibrated), NA))
  errors <- wald_errors(fit, inference)
  if (!is.null(inference$groups)) {
    errors <- jackknife_errors(inference, errors$covariance)
  }
  if (inference$method == "none") {
    errors$method <- "none"
  }
  fit$inference <- c(
    errors,
    list(calibration = if (inference$is_learned) "learned" else "cosine", test = inference$test)
  )
  fit
}

wald_errors <- function(fit, inference) {
  scale <- if (has_unit_dispersion(fit$family)) {
    c(1, Inf)
  } else if (inference$is_learned) {
    c(inference$dispersion, inference$df)
  } else {
    c(fit$dispersion, fit$df.residual)
  }
  list(method = "wald", covariance = scale[1] * inference$unscaled_covariance, df = scale[2])
}

jackknife_errors <- function(inference, wald) {
  covariance <- inference$jackknife_covariance
  # A coefficient that rests on one group has no jackknife variance; Wald's is its floor.
  unsteady <- cbind(inference$unsteady, inference$unsteady)
  covariance[unsteady] <- pmax(covariance[unsteady], wald[unsteady])
  list(
    method = "jackknife",
    covariance = covariance,
    df = inference$groups - 1,
    groups = inference$groups
  )
}

pearson_dispersion <- function(fit) {
  if (fit$df.residual < 0.5) {
    return(NA_real_)
  }
  sum(residuals_of(fit, "pearson")[fit$prior.weights > 0]^2) / fit$df.residual
}
