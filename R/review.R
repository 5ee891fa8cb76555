# What a user should know about a finished fit. Each check signals what is urgent, and returns the
# notes that print() and summary() repeat.

review_fit <- function(fit, outcome, spec, selection, inference) {
  c(
    review_separation(outcome, selection),
    review_convergence(fit, spec, selection),
    review_components(fit, spec),
    review_dispersion(fit),
    review_inference(fit, inference)
  )
}

warning_note <- function(kind, ...) {
  warn(kind, ...)
  paste0(...)
}

review_separation <- function(outcome, selection) {
  names <- colnames(outcome$design)[setdiff(selection$separating, 1)]
  if (length(names) == 0) {
    return(NULL)
  }
  warning_note(
    "separation",
    "The outcomes are separated by ",
    ticked(names),
    " alone, so no finite estimate ",
    "exists there. Merge rare levels, or take the covariate out."
  )
}

review_convergence <- function(fit, spec, selection) {
  if (selection$tuned && is.null(spec$penalty) && !is_tuned_by_default(fit)) {
    return("The fixed point was not found, so the penalty was tuned.")
  }
  path <- fit$path
  missed <- path$ncomp[!path$converged | (spec$select == "cv" & is.na(path$cv_deviance))]
  cause <- if (any(selection$status == "separated")) {
    "the curves separate the classes"
  } else {
    "the iteration did not settle"
  }
  remedy <- paste0(" (", cause, "). Use penalty = \"auto\".")
  if (!fit$converged) {
    warning_note(
      "convergence",
      "The fit did not converge: no fixed point was found with ",
      count_of(fit$ncomp, "component"),
      remedy
    )
  } else if (length(missed) > 0 && spec$select != "given") {
    note <- paste0(
      "The fit did not converge with ",
      enumerate(missed),
      " components, which were not considered",
      remedy
    )
    if (selection$cut_short) warning_note("convergence", note) else note
  }
}

is_tuned_by_default <- function(fit) {
  has_tuned_kernel <- function(predictor) predictor$tuned[["smooth"]] && predictor$smooth > 0
  is_binary_fit(fit) || any(vapply(fit$predictors, has_tuned_kernel, TRUE))
}

is_binary_fit <- function(fit) {
  is_binary(list(
    distribution = distribution_of(fit$family),
    y = fit$y,
    weights = fit$prior.weights
  ))
}

review_components <- function(fit, spec) {
  if (spec$select == "given" && fit$ncomp < spec$ncomp) {
    warning_note(
      "rank",
      "`ncomp` is ",
      spec$ncomp,
      ", but the rank of the curves allows only ",
      fit$ncomp,
      ", which were fitted."
    )
  } else if (spec$select != "given" && fit$ncomp == spec$max_ncomp && fit$ncomp > 0) {
    paste0(
      "The choice is at the cap, max_ncomp = ",
      spec$max_ncomp,
      ". More components may fit better."
    )
  }
}

review_dispersion <- function(fit) {
  if (!has_unit_dispersion(fit$family) || is_binary_fit(fit)) {
    return(NULL)
  }
  ratio <- pearson_dispersion(fit)
  is_clear <- isTRUE(
    ratio > 1.5 && pchisq(ratio * fit$df.residual, fit$df.residual, lower.tail = FALSE) < 1e-3
  )
  if (!is_clear) {
    return(NULL)
  }
  note <- paste0(
    "The counts are overdispersed: their variance is ",
    format(ratio, digits = 3),
    " times what the ",
    fit$family$family,
    " family allows. Use family = quasi",
    fit$family$family,
    "()."
  )
  # The jackknife and cross-validation do not rely on the family's variance; Wald and AIC do.
  relies_on_variance <- fit$inference$method == "wald" || fit$select %in% c("aic", "bic")
  if (relies_on_variance) {
    warn("overdispersion", note)
  } else {
    inform("overdispersion", note)
  }
  note
}

review_inference <- function(fit, inference) {
  names <- fit$coefficient_names[fit$estimable]
  explained <- names[is.nan(inference$shift)]
  c(
    if (length(explained) > 0) {
      warning_note(
        "calibration",
        "The curves determine ",
        ticked(explained),
        ", so its effect cannot be told from ",
        "theirs, and its calibrated coefficient is NA. Take it out, or lower `nbasis`."
      )
    },
    if (isTRUE(inference$failed_refits > 0)) {
      paste0(
        count_of(inference$failed_refits, "jackknife refit"),
        " did not converge, so the standard errors ",
        if (is.null(inference$groups)) "are Wald's and ",
        "may be too small."
      )
    },
    if (length(inference$unsteady) > 0) {
      paste0(
        "Few subjects determine ",
        ticked(names[inference$unsteady]),
        "; the standard error there is at least Wald's."
      )
    }
  )
}
