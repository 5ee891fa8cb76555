#' A model definition for caret
#'
#' Pass the result as `method` to `caret::train()`, which then tunes `ncomp` and `penalty`. The
#' columns of caret's `x` are the grid points of one curve, apart from any named in `covariates`.
#' Further arguments of `train()` go to [rapls_fit()]. Unless `family` is given, it is binomial for
#' two classes, multinomial for more, and otherwise gaussian.
#'
#' @param covariates Character vector: the columns that are scalar covariates.
#' @param ... Arguments of [fx()], such as `grid`.
#' @return A list, in the form that caret asks of a custom model. In a tuning grid, which must be
#'   numeric, a `penalty` of -1 stands for the default of [rapls()].
#' @examplesIf requireNamespace("caret", quietly = TRUE)
#' d <- rapls_simulate(100, seed = 1)
#' caret::train(
#'   data.frame(z = d$z, d$x), d$y, method = rapls_caret(covariates = "z"),
#'   tuneGrid = data.frame(ncomp = c(2, 6), penalty = 0),
#'   trControl = caret::trainControl("cv", 3)
#' )
#' @export
rapls_caret <- function(covariates = character(), ...) {
  if (!is.character(covariates)) {
    abort_argument("covariates", "the names of columns", covariates)
  }
  options <- list(...)
  split_columns <- function(x) {
    absent <- setdiff(covariates, colnames(x))
    if (length(absent) > 0) {
      abort("argument", "`covariates` names ", ticked(absent), ", which `x` lacks.")
    }
    is_covariate <- colnames(x) %in% covariates
    list(
      x = x[, !is_covariate, drop = FALSE],
      z = if (any(is_covariate)) x[, is_covariate, drop = FALSE]
    )
  }
  # caret calls these functions with its own argument names.
  # nolint start: object_name_linter.
  list(
    label = "Residual-based alternative partial least squares",
    library = "rapls",
    type = c("Regression", "Classification"),
    parameters = data.frame(
      parameter = c("ncomp", "penalty"),
      class = "numeric",
      label = c("Components", "Penalty")
    ),
    grid = function(x, y, len = 3, search = "grid") {
      most <- max(1, min(20, ncol(x) - length(covariates), nrow(x) %/% 2))
      ncomp <- if (search == "grid") {
        seq_len(min(len, most))
      } else {
        sort(sample.int(most, min(len, most)))
      }
      data.frame(ncomp = ncomp, penalty = -1)
    },
    fit = function(
      x,
      y,
      wts,
      param,
      lev,
      last,
      classProbs,
      family = if (nlevels(y) > 2) {
        "multinomial"
      } else if (is.factor(y)) {
        binomial()
      } else {
        gaussian()
      },
      ...
    ) {
      parts <- split_columns(x)
      rapls_fit(
        do.call(fx, c(list(parts$x), options)),
        y,
        parts$z,
        family = family,
        ncomp = param$ncomp,
        penalty = if (isTRUE(param$penalty >= 0)) param$penalty,
        inference = if (last) "jackknife" else "none",
        weights = wts,
        ...
      )
    },
    predict = function(modelFit, newdata, submodels = NULL) {
      unname(predict(
        modelFit,
        split_columns(newdata),
        if (is.factor(modelFit$classes)) "class" else "response"
      ))
    },
    prob = function(modelFit, newdata, submodels = NULL) {
      probability <- unname(predict(modelFit, split_columns(newdata), "response"))
      all <- if (is.matrix(probability)) probability else cbind(1 - probability, probability)
      setNames(data.frame(all), levels(modelFit$classes))
    },
    levels = function(x) levels(x$classes),
    sort = function(x) x[order(x$ncomp, -x$penalty), ]
  )
  # nolint end
}
