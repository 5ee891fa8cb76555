#' @importFrom generics tidy
#' @export
generics::tidy

#' @importFrom generics glance
#' @export
generics::glance

#' @importFrom generics augment
#' @export
generics::augment

#' Tidy a fit
#'
#' Methods for the generics of the broom package. `lmtest::coeftest()`, `lmtest::coefci()` and
#' `car::linearHypothesis()` work on a fit as well.
#'
#' @param x A fit of class `rapls`.
#' @param conf.int Logical: add confidence limits?
#' @param conf.level Number between 0 and 1: their level.
#' @param exponentiate Logical: report the estimates and limits as odds or rate ratios?
#' @param data The data frame that was fitted, in any order; by default, its scalar variables. Rows
#'   are recognised by their values, and if need be by their curves.
#' @param newdata A data frame to predict instead, or `NULL`.
#' @param type.predict String: `"link"` or `"response"`.
#' @param type.residuals String: a type of [residuals.rapls()].
#' @param ... Not used.
#' @return A tibble, or a data frame if tibble is not installed: a row for each calibrated
#'   coefficient from `tidy()`, one row from `glance()`, and from `augment()` the data with
#'   `.fitted` and, for the training data, `.resid`.
#' @examples
#' d <- rapls_simulate(100, "poisson", seed = 1)
#' fit <- rapls(y ~ z + fx(x), d, poisson(), ncomp = 8)
#' tidy(fit, conf.int = TRUE, exponentiate = TRUE)
#' glance(fit)
#' head(augment(fit, type.predict = "response"))
#' @name rapls-tidiers
NULL

# broom and lmtest fix these names.
# nolint start: object_name_linter.

#' @rdname rapls-tidiers
#' @export
tidy.rapls <- function(x, conf.int = FALSE, conf.level = 0.95, exponentiate = FALSE, ...) {
  table <- coefficient_table(check_fit(x))
  column <- function(index) if (index <= ncol(table)) unname(table[, index]) else NA_real_
  result <- data.frame(
    term = rownames(table),
    estimate = column(1),
    std.error = column(2),
    statistic = column(3),
    p.value = column(4)
  )
  if (check_flag(conf.int, "conf.int")) {
    result[c("conf.low", "conf.high")] <- unname(confint(
      x,
      level = check_level(conf.level, "conf.level")
    ))
  }
  if (check_flag(exponentiate, "exponentiate")) {
    on_link_scale <- intersect(c("estimate", "conf.low", "conf.high"), names(result))
    result[on_link_scale] <- exp(result[on_link_scale])
  }
  as_tidy(result)
}

#' @rdname rapls-tidiers
#' @export
glance.rapls <- function(x, ...) {
  check_fit(x)
  as_tidy(data.frame(
    ncomp = x$ncomp,
    penalty = x$penalty,
    edf = x$edf,
    null.deviance = x$null.deviance,
    df.null = x$df.null,
    logLik = as.numeric(logLik(x)),
    AIC = AIC(x),
    BIC = BIC(x),
    deviance = x$deviance,
    df.residual = x$df.residual,
    dispersion = x$dispersion,
    converged = x$converged,
    nobs = nobs(x)
  ))
}

#' @rdname rapls-tidiers
#' @export
augment.rapls <- function(
  x,
  data = model.frame(x),
  newdata = NULL,
  type.predict = c("link", "response"),
  type.residuals = "deviance",
  ...
) {
  type <- check_choice(type.predict, "type.predict", c("link", "response"))
  result <- newdata %||% data
  if (is.null(newdata)) {
    check_whole(x, "rows, so augment() needs `newdata`")
  }
  if (!is.data.frame(result)) {
    abort_argument(if (is.null(newdata)) "data" else "newdata", "a data frame", result)
  }
  if (!is.null(newdata)) {
    result$.fitted <- unname(do.call(predict, list(x, newdata, type), envir = parent.frame()))
    return(as_tidy(result))
  }
  if (!nrow(data) %in% c(length(x$y), x$rows$given)) {
    abort_argument(
      "data",
      paste("the", count_of(x$rows$given, "row"), "that were fitted (or use `newdata`)"),
      data
    )
  }
  index <- if (missing(data)) seq_along(x$y) else fitted_rows(x, data, parent.frame())
  x$na.action <- NULL
  result$.fitted <- unname(predict(x, type = type))[index]
  result$.resid <- unname(residuals(x, type.residuals))[index]
  as_tidy(result)
}

# The default methods would use the residual degrees of freedom, and disagree with summary().
#' @exportS3Method lmtest::coeftest
coeftest.rapls <- function(x, vcov. = NULL, df = NULL, ...) {
  lmtest::coeftest.default(x, vcov. = vcov., df = df %||% x$inference$df, ...)
}

#' @exportS3Method lmtest::coefci
coefci.rapls <- function(x, parm = NULL, level = 0.95, vcov. = NULL, df = NULL, ...) {
  lmtest::coefci.default(
    x,
    parm = parm,
    level = level,
    vcov. = vcov.,
    df = df %||% x$inference$df,
    ...
  )
}

#' @exportS3Method car::linearHypothesis
linearHypothesis.rapls <- function(
  model,
  ...,
  test = if (is.finite(model$inference$df)) "F" else "Chisq"
) {
  model$df.residual <- model$inference$df
  car::linearHypothesis.default(model, ..., test = test)
}

# nolint end

as_tidy <- function(table) {
  attr(table, "terms") <- NULL
  if (requireNamespace("tibble", quietly = TRUE)) tibble::as_tibble(table) else table
}
