# Errors for what a fit lacks.

abort_no_inference <- function(fit, what, remedy) {
  if (!fit$converged) {
    abort(
      "inference",
      "The fit did not converge, so it has no ",
      what,
      ". Refit with penalty = \"auto\"."
    )
  }
  cause <- paste0(", because its `inference` is ", quoted(fit$inference$method))
  abort("inference", "The fit has no ", what, cause, ". Refit with ", remedy, ".")
}

abort_no_posterior <- function(fit, what) {
  check_whole(fit, what)
  if (fit$inference$method == "none") {
    abort_no_inference(fit, what, "inference = \"jackknife\"")
  }
  if (is.null(fit$predictors[[1]]$modes)) {
    abort("inference", "A fit from rapls 0.1.0 has no ", what, ". Fit the model again.")
  }
  cause <- ", because its curves do not vary given the covariates, or it leaves no residual."
  abort("inference", "The fit has no ", what, cause, " Check the data.")
}

check_posterior <- function(fit, what) {
  posteriors <- field_of(class_fits(check_fit(fit)), "posterior")
  if (any(lengths(posteriors) == 0)) abort_no_posterior(fit, what)
}

refuse_classes <- function(fit, what, remedy) {
  if (!is.null(fit$by_class)) {
    abort("family", "A multinomial fit has several linear predictors, and no ", what, ". ", remedy)
  }
}

abort_no_subjects <- function(what, remedy) {
  size <- with_commas(thresholds$most_described_subjects)
  abort("inference", "A linear fit of over ", size, " subjects keeps no ", what, ". ", remedy)
}

# For whatever needs the subjects, or combinations of their curves.
check_whole <- function(fit, what) {
  if (is_stripped(check_fit(fit))) {
    abort("stripped", "A stripped fit has no ", what, ". Use the fit from before rapls_strip().")
  }
  invisible(fit)
}

check_path_ncomp <- function(ncomp, fit, is_estimate = TRUE) {
  ncomp <- check_count(ncomp %||% fit$ncomp, "ncomp", 0, max(fit$path$ncomp))
  if (!ncomp %in% fit$path$ncomp) {
    cause <- paste0("`ncomp` is ", ncomp, ", but an average has only its own and 0.")
    abort("argument", cause, " Refit with `ncomp = ", ncomp, "`.")
  }
  if (ncomp != fit$ncomp) {
    check_whole(fit, "other `ncomp`")
  }
  if (is_estimate && ncomp != fit$ncomp && !fit$path$converged[path_row(fit, ncomp)]) {
    warn(
      "convergence",
      "The fit with `ncomp` = ",
      ncomp,
      " did not converge, so these values are not estimates."
    )
  }
  ncomp
}
