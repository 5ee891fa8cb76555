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
#' Methods for the generics of the broom package.
#'
#' @section Other packages:
#' * lmtest's `coeftest()`, `coefci()` and `waldtest()`, and car's `linearHypothesis()`, give Wald
#'   tests with the covariance of [summary.rapls()]. car's `Anova()` is [anova.rapls()]. `lrtest()`
#'   is an error.
#' * `emmeans::emmeans()` gives adjusted means at the mean curve. For an ordinal fit they are on the
#'   latent scale. Another `mode`, `rescale` and `vcov.` are errors.
#' * `multcomp::glht()`, `mice::pool()` and `mice::D1()` use the bias-corrected coefficients. Where
#'   their covariance comes from few clusters, or from the paper's correction
#'   (`calibration = "cosine"`), `glht()` refuses a factor of many levels, and `D1()` rejects too
#'   often.
#' * insight's accessors, and `parameters::model_parameters()`, describe the same coefficients.
#'   `insight::is_model()` knows only a fixed list of classes, and says `FALSE`.
#' * `riskRegression::Score()` takes a binary or survival fit. It makes `data` a data.table in
#'   place, and keeps one column of a matrix. So give it `data.table::as.data.table(data)`. rapls
#'   joins the columns `x.V1`, `x.V2` and so on of such a table again.
#'
#' @param x A fit of class `rapls`.
#' @param conf.int Logical: add confidence limits?
#' @param conf.level Number between 0 and 1: their level.
#' @param exponentiate Logical: report the estimates and limits as odds, rate or hazard ratios?
#' @param data The data frame that was fitted, in any order; by default, its scalar variables. Rows
#'   are recognised by their values, and if need be by their curves.
#' @param newdata A data frame to predict instead, or `NULL`.
#' @param type.predict String: `"link"` or `"response"`.
#' @param type.residuals String: a type of [residuals.rapls()].
#' @param se_fit Logical: add `.se.fit` and, for `newdata`, whether each curve is `.unusual`? See
#'   [predict.rapls()].
#' @param ... Not used.
#' @return A tibble, or a data frame if tibble is not installed: a row for each bias-corrected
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

# broom fixes these names.
# nolint start: object_name_linter.

#' @rdname rapls-tidiers
#' @export
tidy.rapls <- function(x, conf.int = FALSE, conf.level = 0.95, exponentiate = FALSE, ...) {
  table <- coefficient_table(check_fit(x))
  column <- function(index) {
    if (index <= ncol(table)) unname(table[, index]) else rep(NA_real_, nrow(table))
  }
  result <- data.frame(
    term = as.character(rownames(table)),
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
    df.residual = df.residual(x),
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
  ...,
  se_fit = FALSE
) {
  check_not_asked(c(interval = "Use predict(fit, newdata, interval = )."), ..., harmless = "none")
  type <- check_choice(type.predict, "type.predict", c("link", "response"))
  se_fit <- check_flag(se_fit, "se_fit")
  result <- newdata %||% data
  if (is.null(newdata)) {
    check_whole(x, "rows, so augment() needs `newdata`")
  }
  if (!is.data.frame(result)) {
    abort_argument(if (is.null(newdata)) "data" else "newdata", "a data frame", result)
  }
  if (!is.null(newdata)) {
    predicted <- do.call(predict, list(x, newdata, type, se.fit = se_fit), envir = parent.frame())
    return(as_tidy(with_predictions(result, predicted, TRUE)))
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
  result <- with_predictions(result, predict(x, type = type, se.fit = se_fit), index)
  result$.resid <- at_rows(with_row_names(residuals(x, type.residuals), NULL), index)
  as_tidy(result)
}

# nolint end

with_predictions <- function(table, predicted, index) {
  columns <- if (is.list(predicted)) predicted else list(fit = predicted)
  names <- c(fit = ".fitted", se.fit = ".se.fit", unusual = ".unusual")
  for (name in intersect(names(names), names(columns))) {
    table[[names[[name]]]] <- at_rows(with_row_names(columns[[name]], NULL), index)
  }
  table
}

as_tidy <- function(table) {
  attr(table, "terms") <- NULL
  if (requireNamespace("tibble", quietly = TRUE)) tibble::as_tibble(table) else table
}
