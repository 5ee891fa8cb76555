#' The accessors of a GLM
#'
#' These work as they do for [glm()]. So do [fitted()], [deviance()], [AIC()], [BIC()] and
#' [case.names()].
#'
#' `coef()` gives the covariates' bias-corrected coefficients (`type = "calibrated"`), which
#' [vcov()], [confint()] and [summary()] describe. Predictions use the uncorrected *plug-in* ones,
#' which are fitted with the curves' coefficient function, [slope()], held fixed (equation 5 of
#' `vignette("methods")`). With model matrix `Z`, quadrature weights `q` and the curves `x` as
#' given, the linear predictor is `Z %*% coef(fit, "plugin") + x %*% (q * slope(fit))`, plus any
#' offset. A term with `by` adds the integral for `x` less the mean curve, times its `by` number or
#' indicator.
#'
#' `logLik()`, `AIC()`, `BIC()`, `df.residual()` and `sigma()` use the effective degrees of freedom
#' (equation 17); under `tune = TRUE`, the first three add one for the tuning of each term. Only
#' `select = "aic"` and the table `fit$path` count one parameter for each component, as the paper
#' does. With `cluster` or `strata`, `df.residual()` is the number of clusters less strata, which
#' `mice::pool()` needs. `model.frame()`, `model.matrix()` and `terms()` cover the scalar variables
#' only.
#'
#' @param object,x,formula A fit of class `rapls`.
#' @param type String: the kind of coefficients, residuals or weights. A Cox fit also has
#'   `"martingale"` residuals, and `"schoenfeld"` ones: a row for each event, and a column for each
#'   coefficient and each curve's effect.
#' @param ncomp Whole number of components, from those in `object$path`, for plug-in coefficients.
#' @param complete Logical: keep aliased coefficients, as `NA`?
#' @param formula. A formula of changes, as for [update.formula()]. `- fx(x)` removes the term on
#'   `x`, whatever its options.
#' @param evaluate Logical: fit the updated model, or only return its call?
#' @param ... For `update()`, the arguments to change. Otherwise not used.
#' @return What the method for `glm` returns.
#' @examples
#' d <- rapls_simulate(100, seed = 1)
#' fit <- rapls(y ~ z + fx(x), d)
#' rbind(calibrated = coef(fit), plugin = coef(fit, type = "plugin"))
#' summary(residuals(fit))
#' AIC(fit, update(fit, . ~ . - z))
#' @name rapls-accessors
NULL

#' @rdname rapls-accessors
#' @export
coef.rapls <- function(
  object,
  type = c("calibrated", "plugin"),
  ncomp = object$ncomp,
  complete = TRUE,
  ...
) {
  check_fit(object)
  ncomp <- check_path_ncomp(ncomp, object)
  coefficients <- object$coefficients[reported(object)]
  if (check_choice(type, "type", c("calibrated", "plugin")) == "plugin") {
    coefficients <- with_aliased(object, plugin_coefficients(object, ncomp))
  } else if (ncomp != object$ncomp) {
    abort(
      "argument",
      "Only the fit's own `ncomp`, ",
      object$ncomp,
      ", is calibrated. Use type = \"plugin\", or refit."
    )
  }
  if (check_flag(complete, "complete")) coefficients else coefficients[!is.na(coefficients)]
}

#' @rdname rapls-accessors
#' @export
residuals.rapls <- function(object, type = c("deviance", "pearson", "working", "response"), ...) {
  check_whole(object, "residuals")
  check_not_asked(
    c(collapse = "Sum them with rowsum().", weighted = "Multiply them by weights(fit)."),
    ...
  )
  of_times <- if (as_family(object$family)$has_times) c("martingale", "schoenfeld")
  type <- check_choice(type, "type", c("deviance", "pearson", "working", "response"), of_times)
  if (type == "schoenfeld") {
    return(schoenfeld_residuals(check_fit(object)))
  }
  naresid(object$na.action, residuals_of(object, type))
}

#' @rdname rapls-accessors
#' @export
weights.rapls <- function(object, type = c("prior", "working"), ...) {
  weights <- check_whole(object, "weights")$prior.weights
  if (check_choice(type, "type", c("prior", "working")) == "working") {
    outcome <- outcome_of(object)
    weights <- outcome$family$working_weights(outcome, object$linear.predictors)
  }
  naresid(object$na.action, weights)
}

#' @rdname rapls-accessors
#' @export
logLik.rapls <- function(object, ...) {
  object <- check_fit(object)
  check_not_asked(c(REML = "Leave it out for the plain likelihood."), ...)
  df <- parameter_count(object$edf, tuning_freedom(object$metrics), as_family(object$family))
  structure(df - object$aic / 2, df = df, nobs = nobs(object), class = "logLik")
}

#' @rdname rapls-accessors
#' @export
nobs.rapls <- function(object, ...) object$df.null + 1L

#' @rdname rapls-accessors
#' @export
df.residual.rapls <- function(object, ...) {
  if (is.null(object$sampling)) {
    return(object$df.residual)
  }
  if (object$inference$method == "jackknife") object$inference$df else design_df(object$sampling)
}

#' @rdname rapls-accessors
#' @export
sigma.rapls <- function(object, ...) {
  # Newer versions of R give glm() a method of its own, on the dispersion.
  if (!is.null(utils::getS3method("sigma", "glm", optional = TRUE))) {
    return(sqrt(object$dispersion))
  }
  if (object$df.residual > 0) sqrt(object$deviance / object$df.residual) else NA_real_
}

#' @rdname rapls-accessors
#' @export
family.rapls <- function(object, ...) object$family

#' @rdname rapls-accessors
#' @export
formula.rapls <- function(x, ...) x$blueprint$formula

#' @rdname rapls-accessors
#' @export
terms.rapls <- function(x, ...) x$blueprint$terms

#' @rdname rapls-accessors
#' @export
model.frame.rapls <- function(formula, ...) {
  remedy <- "Call model.frame() on terms(fit)."
  check_not_asked(c(data = remedy, subset = remedy), ...)
  check_whole(formula, "model frame")$model
}

#' @rdname rapls-accessors
#' @export
model.matrix.rapls <- function(object, ...) {
  check_not_asked(c(data = "Call model.matrix() on terms(fit)."), ...)
  fitted_design(check_whole(object, "model frame"))
}

#' @export
case.names.rapls <- function(object, ...) names(check_whole(object, "rows")$y)

#' @export
fitted.rapls <- function(object, ...) {
  napredict(object$na.action, check_whole(object, "fitted values")$fitted.values)
}

#' @export
variable.names.rapls <- function(object, ...) {
  object$coefficient_names[object$estimable][reported(object)]
}
