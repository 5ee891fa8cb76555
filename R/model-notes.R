# What a user should know about a finished fit. Each check signals what is urgent, and returns the
# notes that print() and summary() repeat.

review_fit <- function(fit, outcome, settings, result) {
  c(
    review_separation(outcome, result$components$separating),
    review_convergence(fit, settings, result$selection),
    review_components(fit, settings),
    review_dispersion(fit, outcome),
    review_inference(fit, result$inference, result$components$separating)
  )
}

review_separation <- function(outcome, separating) {
  names <- colnames(outcome$design)[setdiff(separating, 1)]
  if (length(names) == 0) {
    return(NULL)
  }
  warn(
    "separation",
    "The outcomes are separated by ",
    ticked(names),
    " alone, so no finite estimate ",
    "exists there. Merge rare levels, or take the covariate out."
  )
}

review_convergence <- function(fit, settings, selection) {
  if (fit$penalty_rule$name == "fallback" && !selection$is_cut_short) {
    return(fit$penalty_rule$reason)
  }
  path <- fit$path
  missed <- path$ncomp[!path$converged | (settings$select == "cv" & is.na(path$cv_deviance))]
  cause <- if (!any(selection$status == "separated")) {
    "the iteration did not settle"
  } else if (as_family(fit$family)$likelihood == "gaussian") {
    "a log link cannot fit the outcomes that are not positive"
  } else {
    "the curves separate the classes"
  }
  remedy <- if (fit$tuned) "Give more folds, or `ncomp`." else "Use penalty = \"auto\"."
  remedy <- paste0(" (", cause, "). ", remedy)
  if (!fit$converged) {
    warn(
      "convergence",
      "The fit did not converge: no fixed point was found with ",
      count_of(fit$ncomp, "component"),
      remedy
    )
  } else if (length(missed) > 0 && settings$select != "given") {
    note <- paste0(
      "The fit did not converge with ",
      enumerate(missed),
      " components, which were not considered",
      remedy
    )
    if (selection$is_cut_short) warn("convergence", note) else note
  }
}

review_components <- function(fit, settings) {
  is_capped <- settings$select != "given" && !(settings$tune && settings$has_free_components)
  if (settings$select == "given" && fit$ncomp < settings$ncomp) {
    warn_of_rank(settings$ncomp, fit$ncomp, ", which were fitted.")
  } else if (is_capped && fit$ncomp == settings$max_ncomp && fit$ncomp > 0) {
    paste0(
      "The choice is at the cap, max_ncomp = ",
      settings$max_ncomp,
      ". More components may fit better."
    )
  }
}

warn_of_rank <- function(asked, allowed, where) {
  warn("rank", "`ncomp` is ", asked, ", but the rank of the curves allows only ", allowed, where)
}

review_dispersion <- function(fit, outcome) {
  family <- outcome$family
  if (!family$has_unit_dispersion || family$has_free_shape || has_known_noise(outcome)) {
    return(NULL)
  }
  ratio <- pearson_dispersion(fit, outcome)
  is_clear <- isTRUE(
    ratio > 1.5 && pchisq(ratio * fit$df.residual, fit$df.residual, lower.tail = FALSE) < 1e-3
  )
  if (!is_clear) {
    return(NULL)
  }
  note <- sprintf(
    "The counts are overdispersed: their variance is %s times what the %s family allows.",
    format(ratio, digits = 3),
    fit$family$family
  )
  note <- paste0(note, " Use family = ", enumerate(family$dispersed_forms, "or"), ".")
  # The jackknife and cross-validation do not rely on the family's variance; Wald and AIC do.
  relies_on_variance <- fit$inference$method == "wald" || fit$select %in% c("aic", "bic")
  if (relies_on_variance) warn("overdispersion", note) else inform("overdispersion", note)
}

review_shape <- function(trained) {
  shape <- trained$family$shape
  if (!is.null(trained$unsettled)) {
    shapes <- enumerate(vapply(c(shape, trained$unsettled), format, "", digits = 4))
    note <- paste0("The shape did not settle: it still moves between ", shapes, ".")
    note <- paste(note, "Give `ncomp` and `penalty`, or family = MASS::negative.binomial(theta).")
    if (abs(log(shape / trained$unsettled)) > 0.1) warn("convergence", note) else note
  } else if (trained$family$has_free_shape && shape == shape_limits[2]) {
    inform(
      "shape",
      "The fit leaves no overdispersion, so the shape is at its limit. Use poisson()."
    )
  }
}

review_confined <- function(outcome, folds) {
  confined <- confined_rows(outcome, folds)
  # A level of one row has had its message.
  if (any(lengths(confined) > 1)) inform("folds", describe_confined(confined))
}

review_inference <- function(fit, inference, separating) {
  names <- fit$coefficient_names[fit$estimable]
  contained <- names[is.nan(inference$calibration$shift)]
  jackknife <- inference$jackknife
  unsteady <- setdiff(names[jackknife$unsteady], names[fit$term_of == 0])
  c(
    if (length(contained) > 0) {
      warn(
        "calibration",
        "The curves determine ",
        ticked(contained),
        ", so it has no effect apart from theirs, and its corrected coefficient is NA. The other ",
        "coefficients are adjusted for it, and rapls_test() asks what the curves add to it.",
        if (fit$inference$calibration == "cosine") " To give it a coefficient, lower `nbasis`."
      )
    },
    if (isTRUE(jackknife$failed_refits > 0)) {
      paste0(
        count_of(jackknife$failed_refits, "jackknife refit"),
        " did not converge, so the standard errors ",
        if (is.null(jackknife$groups)) "are Wald's and ",
        "may be too small."
      )
    },
    if (length(unsteady) > 0 && inference$rule$is_clustered && length(separating) == 0) {
      cause <- paste("Without one cluster there is no estimate for", ticked(unsteady))
      remedy <- "Report no interval for it, or merge rare levels."
      inform("inference", cause, ", so the data cannot tell its standard error. ", remedy)
    } else if (length(unsteady) > 0) {
      paste0(
        "Few subjects determine ",
        ticked(unsteady),
        "; the standard error there is at least the model-based one."
      )
    }
  )
}
