#' Inference on the scalar covariates
#'
#' Estimates, standard errors, intervals and tests for the covariates. Report the column `Estimate`,
#' which is bias-corrected. The `Plug-in` values are not corrected, and make the predictions. They
#' are fitted with the *slope*, the curves' coefficient function, held fixed (equation 5 of
#' `vignette("methods")`). `vignette("inference")` gives the intervals' measured coverage, and the
#' cases in which not to trust them.
#'
#' @section Bias correction:
#' Few partial least squares components, or a penalty, shrink the slope. What the slope then misses
#' is picked up by any covariate that is correlated with the curves, which biases its plug-in
#' coefficient. The correction regresses each covariate on the curves, and estimates the
#' coefficients again from the residuals. The paper and the argument `calibration` call this
#' *calibration*. It has nothing to do with the calibration of predicted risks, and changes no
#' prediction.
#'
#' * `calibration = "learned"` in [rapls_control()] uses ridge regression (equations 19 and 20). It
#'   is the default, except in the cases below.
#' * `"cosine"` is the paper's: least squares on the curves' first `nbasis` cosine coefficients
#'   (equation 18). It misses fine structure. A call that gives `nbasis`, or for curves
#'   `inference = "wald"`, gets it.
#'
#' The intercept is the linear predictor at a zero curve, far from most data, so read little into
#' it.
#'
#' The curves can *contain* a covariate, that is, determine it, as they do their own baseline value
#' or a lesion's volume (but not its logarithm). It cannot change while they stay the same, so it
#' has no effect of its own: its estimate is `NA`, with a warning. The other covariates are adjusted
#' for it, and [rapls_test()] asks whether the curves add to it. If they only nearly determine it,
#' its coefficient is the effect of the little that is left. Such a covariate is recognised only as
#' a column of the model matrix, so write `base + I(base^2)` and `arm * base`: the coefficients of
#' `poly(base, 2)` or `arm + arm:base` would depend on the penalty.
#'
#' @section Standard errors:
#' * By default they are robust: the sandwich estimator, with each row's influence summed by
#'   `cluster` and `strata` (equation 21). They hold under unequal variances, overdispersion and
#'   survey weights, for curves and images alike. The residuals come from jackknife refits that left
#'   the row out, hence the name `inference = "jackknife"`. Without clusters, none is below the
#'   model-based one. With them, there are as many degrees of freedom as clusters less strata.
#' * With the paper's correction, the covariance is the jackknife's, from corrected refits that each
#'   leave out one of 25 groups, or one cluster. It has one degree of freedom fewer than groups.
#'   That overstates the variance where subjects have high leverage. So each group's share is
#'   multiplied by the square root of a ratio: the norm of its residuals in the fit, over that in
#'   the refit without it. This applies to unpenalised GLMs in which the curves' rank plus the
#'   number of scalar coefficients is at most three quarters of the number of subjects.
#' * `inference = "wald"` is the paper's formula. It assumes the family's variance, and ignores the
#'   error in the slope. So its intervals are too short unless there are many more subjects than
#'   effective parameters.
#'
#' The variance of a coefficient that rests on one cluster, such as that of a single treated site,
#' cannot be estimated. It is then at least the model-based one, and a message says not to report
#' it.
#'
#' @section Held-out performance:
#' *Held-out* predictions are for rows that a fit left out: by cross-validation (equation 11), or
#' with `tune = TRUE` by an approximation to leaving out each row or cluster (equation 9). A fit
#' that was chosen by them shows their mean deviance beside that of the covariates alone. It adds
#' R-squared for a linear model, and the AUC or concordance for a binary or survival outcome (except
#' with `sparsity` or `"pace"`). The same predictions chose the model, so the figures are
#' optimistic: most of all with few subjects, a weak signal, or classes that nearly separate. Report
#' [rapls_cv()].
#'
#' @section Dispersion:
#' The dispersion is Pearson's statistic over the residual effective degrees of freedom. The
#' effective degrees of freedom measure how closely the fitted values follow the response: the trace
#' of their derivative (equation 17). Without a penalty, the slope has more of them than it has
#' components, because their directions are fitted too. With a penalty it can have fewer.
#'
#' @param object A fit of class `rapls`.
#' @param parm Names or numbers of coefficients; all if absent.
#' @param level Number between 0 and 1: the confidence level.
#' @param complete Logical: keep aliased coefficients, as `NA`?
#' @param ... Not used.
#' @return `summary()` gives a list of class `summary.rapls`, whose `coefficients` are a table as
#'   for [summary.glm()], with the `plugin` estimates, the tests of the `curves`, the `dispersion`,
#'   the `method` and any `held_out` performance beside it.
#'   `vcov()` and `confint()` give matrices.
#' @seealso [anova.rapls()] for whole terms; [slope_band()] and [slope_effect()] for the slope.
#' @examples
#' d <- rapls_simulate(200, design = "confounded", seed = 1)
#' fit <- rapls(y ~ z + fx(x), d)
#' summary(fit)
#' confint(fit, "z")
#' @export
summary.rapls <- function(object, ...) {
  check_own_dispersion(object, ...)
  check_not_asked(c(correlation = "Use cov2cor(vcov(fit))."), ...)
  object <- check_fit(object)
  tests <- term_tests(object)
  structure(
    list(
      call = object$call,
      coefficients = coefficient_table(object),
      plugin = coef(object, type = "plugin")[reported(object)],
      ratios = ratio_table(object),
      dispersion = object$dispersion,
      method = object$inference$method,
      curves = if (!is.null(tests)) test_table(tests),
      held_out = held_out_performance(object),
      fit = object
    ),
    class = "summary.rapls"
  )
}

check_own_dispersion <- function(fit, ...) {
  remedy <- "The fit's own is used. For overdispersed counts, refit with a quasi family."
  check_not_asked(c(dispersion = remedy), ..., harmless = fit$dispersion)
}

coefficient_table <- function(fit) {
  estimate <- coef(fit)
  if (fit$inference$method == "none") {
    return(cbind(Estimate = estimate))
  }
  se <- sqrt(diag(vcov(fit)))
  statistic <- ifelse(se > 0, estimate / se, NA)
  letter <- if (is.finite(fit$inference$df)) "t" else "z"
  table <- cbind(estimate, se, statistic, 2 * pt(-abs(statistic), reference_df(fit)))
  colnames(table) <- c(
    "Estimate",
    "Std. Error",
    paste(letter, "value"),
    paste0("Pr(>|", letter, "|)")
  )
  table
}

ratio_table <- function(fit) {
  if (!is.null(as_family(fit$family)$ratio_name)) {
    exp(cbind(Estimate = coef(fit), if (fit$inference$method != "none") confint(fit)))
  }
}

# The mean held-out deviance of the fit and of the covariates alone, and R-squared, the AUC or
# the concordance.
held_out_performance <- function(fit) {
  deviances <- fit$path$cv_deviance[c(path_row(fit, fit$ncomp), 1)]
  if (is.na(deviances[1])) {
    return(NULL)
  }
  family <- as_family(fit$family)
  has_spread <- family$is_linear && fit$null.deviance > 0
  c(
    deviance = deviances[1],
    covariates_only = deviances[2],
    r_squared = if (has_spread) 1 - deviances[1] * (fit$df.null + 1) / fit$null.deviance,
    auc = if (!family$has_times) fit$held_out_auc,
    concordance = if (family$has_times) fit$held_out_auc
  )
}

describe_held_out <- function(held_out, digits) {
  if (is.null(held_out)) {
    return(NULL)
  }
  shown <- lapply(held_out, format, digits = digits - 1)
  measures <- c(
    if (!is.null(shown$r_squared)) paste("R-squared", shown$r_squared),
    if (!is.null(shown$auc)) paste("AUC", shown$auc),
    if (!is.null(shown$concordance)) paste("concordance", shown$concordance),
    paste0("mean deviance ", shown$deviance, " (covariates alone: ", shown$covariates_only, ")")
  )
  caveat <- "These are optimistic, since they were also used for tuning. Report rapls_cv()."
  c(paste("Held out:", toString(measures)), strwrap(caveat, indent = 2, exdent = 2))
}

reference_df <- function(fit) if (fit$inference$df > 0) fit$inference$df else NA_real_

#' @export
print.summary.rapls <- function(x, digits = max(3, getOption("digits") - 3), ...) {
  fit <- x$fit
  print_heading(fit, digits)
  family <- as_family(fit$family)
  if (length(x$plugin) > 0) {
    print_coefficients(x, family, digits, ...)
  }
  print_thresholds(fit, digits)
  p_value <- check_fit(fit)$inference$test$p_value
  print_term_tests(x$curves, digits)
  cat(
    if (!is.na(p_value)) {
      c(
        "\nScore test of ",
        if (length(fit$predictors) > 1) "all slopes zero" else "a zero slope",
        ": p-value ",
        format.pval(p_value, digits, eps = 1e-6)
      )
    },
    if (!family$is_coupled) {
      c(
        "\nDispersion: ",
        format(x$dispersion, digits = digits),
        if (family$has_unit_dispersion) " (fixed)"
      )
    },
    sep = ""
  )
  print_footing(
    fit,
    digits,
    c(
      describe_in_sample(fit, digits),
      describe_held_out(x$held_out, digits),
      describe_route(fit[["route"]])
    )
  )
  invisible(x)
}

print_coefficients <- function(x, family, digits, ...) {
  cat("\nBias-corrected coefficients, ", describe_inference(x$fit), ":\n", sep = "")
  table <- cbind("Plug-in" = x$plugin, x$coefficients)
  if (x$method == "none") {
    print(table, digits = digits)
  } else {
    # An intercept is the value at a zero curve, which no subject has.
    is_intercept <- grepl("(^|:)\\(Intercept\\)$", rownames(table))
    table[is_intercept, 4:5] <- NA
    blank <- if (anyNA(table[, 2])) "NA" else ""
    printCoefmat(table, digits = digits, cs.ind = 1:3, tst.ind = 4, na.print = blank, ...)
  }
  writeLines(strwrap(explain_coefficients(x$fit, family)))
  if (!is.null(x$ratios)) {
    cat("\n", family$ratio_name, ":\n", sep = "")
    print(x$ratios, digits = digits)
  }
}

explain_coefficients <- function(fit, family) {
  df <- fit$inference$df
  paste(
    "Report the estimates: they are corrected for the part of the curves' effect that the shrunken",
    "slope misses. Predictions use the uncorrected plug-in values.",
    if (fit$inference$method != "none" && is.finite(df)) {
      paste("Tests have", round(df, 1), "degrees of freedom.")
    },
    if (family$has_intercept) "The intercept is for a curve or image of zeros."
  )
}

# Beside the held-out figures, so that the two are not mistaken.
describe_in_sample <- function(fit, digits) {
  if (isTRUE(fit$null.deviance > 0) && !as_family(fit$family)$has_times) {
    share <- format(1 - fit$deviance / fit$null.deviance, digits = digits - 1)
    paste(
      "In sample:",
      if (as_family(fit$family)$is_linear) "R-squared" else "share of deviance explained",
      share
    )
  }
}

print_term_tests <- function(table, digits) {
  if (NROW(table) > 1) {
    cat("\nCurves, each given all the rest:\n")
    printCoefmat(
      table,
      digits,
      signif.legend = FALSE,
      cs.ind = NULL,
      tst.ind = 3,
      has.Pvalue = TRUE
    )
  }
}

describe_inference <- function(fit) {
  switch(
    fit$inference$method,
    jackknife = switch(
      check_fit(fit)$inference$variance,
      rows = "with robust standard errors",
      clusters = "with cluster-robust standard errors",
      groups = paste0("with jackknife standard errors (", fit$inference$groups, " groups)")
    ),
    wald = "with Wald standard errors",
    none = "without standard errors"
  )
}

#' @rdname summary.rapls
#' @export
vcov.rapls <- function(object, complete = TRUE, ...) {
  check_own_dispersion(object, ...)
  covariance <- whole_covariance(object)[reported(object), reported(object), drop = FALSE]
  known <- !is.na(coef(object))
  if (check_flag(complete, "complete")) covariance else covariance[known, known, drop = FALSE]
}

# With a row for each of the fit's own coefficients, reported or not.
whole_covariance <- function(object) {
  if (check_fit(object)$inference$method == "none") {
    abort_no_inference(object, "standard errors", "inference = \"jackknife\" or \"wald\"")
  }
  names <- object$coefficient_names
  covariance <- matrix(NA_real_, length(names), length(names), dimnames = list(names, names))
  covariance[object$estimable, object$estimable] <- object$inference$covariance
  known <- !is.na(object$coefficients)
  replace(covariance, !outer(known, known, `&`), NA)
}

#' @rdname summary.rapls
#' @export
confint.rapls <- function(object, parm, level = 0.95, ...) {
  tails <- (1 + c(-1, 1) * check_level(level)) / 2
  limits <- coef(object) + outer_product(sqrt(diag(vcov(object))), qt(tails, reference_df(object)))
  colnames(limits) <- paste(format(100 * tails, trim = TRUE, scientific = FALSE, digits = 3), "%")
  if (missing(parm)) {
    return(limits)
  }
  tryCatch(limits[parm, , drop = FALSE], error = function(error) {
    abort_argument("parm", paste("among", ticked(rownames(limits)), "or their numbers"), parm)
  })
}
