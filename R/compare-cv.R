#' Cross-validate RAPLS, or compare it with other methods
#'
#' `rapls_cv()` predicts each subject from a fit that left the subject out. `rapls_compare()` does
#' the same for several methods, on the same folds, with each tuned inside the folds. Both score the
#' model with covariates only as a baseline. To save time, curves and images are reduced to a few
#' coordinates once for all folds, unless there are several terms, `tune` or `smooth = "auto"` is
#' used, or the terms are sparse, filled by `"pace"` or have a `by`.
#'
#' @inheritParams rapls
#' @param ... Further arguments of [rapls()], by name.
#' @param folds Whole number of folds, `"loo"` for leave-one-out, or a vector with each row's fold.
#'   If given folds keep similar curves together, such as replicates, so do the inner folds, and a
#'   message says so. It is safer to name such groups as `cluster`.
#' @param tuning String. `"nested"` repeats every choice on each training part. `"fixed"` keeps the
#'   components, penalty, smoothing and sparsity of the fit to all rows, as the paper does; it is
#'   faster, and somewhat optimistic.
#' @param inner_folds Whole number of folds for choices inside a training part.
#' @return A list of class `rapls_cv` or `rapls_compare`. `link` holds the held-out (out-of-fold)
#'   linear predictors, with a column for each method in a comparison; `response` holds the means,
#'   and `folds` the folds. For `rapls_cv()`, `ncomp` holds each fold's number of components.
#'
#'   `summary()` gives a data frame with a row for each method, and for each of any `times`. It
#'   names the code that ran and the seconds taken. Each measure of [rapls_validate()] has a column,
#'   such as `brier`, with `brier_se`, `brier_lower` and `brier_upper`. `brier_diff` is the measure
#'   less that of the covariates alone, and has its own standard error and limits.
#' @section What the curves add:
#' The covariates alone are fitted on the same folds, and each difference is paired by subject. A
#' curve helps if it lowers the deviance, Brier score or RMSE, or raises the accuracy, concordance
#' or R-squared. For the calibration of predictions, compare the calibration slope with 1 and the
#' intercept with 0; the sign of a difference says nothing. Intervals respect clusters, strata and
#' weights. They take the folds' fits as fixed, so they leave out how another training sample would
#' change those. `vignette("outcomes")` says how often a curve of noise seems to add something. To
#' test whether a curve matters at all, [rapls_test()] has more power.
#'
#' Measures are computed on the pooled predictions of all folds. A fold's risks come from the
#' baseline hazard of its training rows. An estimated negative binomial shape is that of all rows,
#' so that deviances can be compared.
#'
#' Pooling lowers the AUC and the concordance of a model that predicts little, most of all with
#' leave-one-out: leaving out a subject with an event lowers the risk predicted for that subject.
#' Two rules limit this bias, so the figures can differ from those that you compute from `link`:
#' * If two subjects have identical covariates, the prediction of the covariates-only model is
#'   subtracted from each one's before they are compared. Only the curves then rank them.
#' * For the AUC of the covariates alone, each case and control are compared under one model that
#'   left out both. It is approximated by adding up the changes that their two folds made.
#' @examples
#' d <- rapls_simulate(150, "binomial", seed = 1)
#' rapls_cv(y ~ z + fx(x), d, family = binomial(), folds = "loo", tuning = "fixed")
#'
#' comparison <- rapls_compare(y ~ z + fx(x), d, binomial(), c("rapls", "fpcr"), folds = 5)
#' summary(comparison)
#' plot(comparison)
#' @export
rapls_cv <- function(
  formula,
  data,
  ...,
  folds = 10,
  tuning = c("nested", "fixed"),
  inner_folds = 10,
  weights,
  offset,
  subset,
  na.action, # nolint: object_name_linter.
  cluster,
  strata
) {
  call <- match.call()
  check_data_place(call, data)
  folds <- folds_argument(folds, call, data, parent.frame())
  tuning <- check_choice(tuning, "tuning", c("nested", "fixed"))
  settings <- with_inner_folds(default_settings(...), inner_folds)
  problem <- problem_from_call(call, formula, data, na.action, settings, parent.frame())
  options <- list(tuning = tuning)
  result <- with_memory_advice(cross_validate(problem, settings, folds, "rapls", options))
  result$baseline <- of_method(result$link, "covariates")
  result$baseline_response <- of_method(result$response, "covariates")
  result$link <- of_method(result$link, "rapls")
  result$response <- of_method(result$response, "rapls")
  structure(result, class = c("rapls_cv", "rapls_compare"))
}

#' @rdname rapls_cv
#' @param methods Strings, among:
#'   * `"rapls"`; `"tuned"`, the same with `tune = TRUE`; and `"rapls_random"`, from a random start;
#'   * `"glmnet"`: ridge regression on standardised points, at the `lambda.min` of the inner folds;
#'   * `"pfr"`: refund's penalised splines, up to 30 for each curve, by REML;
#'   * `"fpcr"`, this package's principal component regression, and `"fdapace"`, the same through
#'     that package, both by AIC with up to `max_ncomp` components;
#'   * `"plsRglm"`, by AIC with up to 10 components;
#'   * `"lda"`, on 50 principal components, for classes;
#'   * `"randomForest"`, which follows [set.seed()].
#'
#'   The last three take no weights or offset. A method that fails in a fold gets `NA`, with a
#'   warning.
#' @param fve Number up to 1: the share of the variance that principal components are chosen from.
#' @param max_points Whole number: other packages get at most this many points, evenly spaced.
#' @export
rapls_compare <- function(
  formula,
  data,
  family = gaussian(),
  methods = c("rapls", "fpcr"),
  folds = 10,
  ...,
  inner_folds = 10,
  fve = 0.99,
  max_points = 1000,
  weights,
  offset,
  subset,
  na.action, # nolint: object_name_linter.
  cluster,
  strata
) {
  call <- match.call()
  check_data_place(call, data)
  folds <- folds_argument(folds, call, data, parent.frame())
  methods <- check_methods(methods, c(own_methods, names(peer_packages)))
  options <- list(
    tuning = "nested",
    fve = check_fve(fve),
    max_points = check_count(max_points, "max_points", 3)
  )
  settings <- with_inner_folds(default_settings(family, ...), inner_folds)
  settings$has_family <- !missing(family)
  problem <- problem_from_call(call, formula, data, na.action, settings, parent.frame())
  for (method in methods) {
    check_method_suits(method, problem$outcome, problem$terms)
  }
  result <- with_memory_advice(cross_validate(problem, settings, folds, methods, options))
  structure(result, class = "rapls_compare")
}

with_inner_folds <- function(settings, inner_folds) {
  folds <- check_count(inner_folds, "inner_folds", 2)
  revise(settings, folds = folds, has_folds = !is_default(folds, 10))
}

cross_validate <- function(problem, settings, folds, methods, options) {
  scope <- new_scope()
  on.exit(close_scope(scope), add = TRUE)
  terms <- stage_terms(problem$terms, scope, settings$control)
  problem <- screen_data(problem, terms, settings$control)
  outcome <- problem$outcome
  may_hide_groups <- length(folds) > 1 && !outcome$is_sampled && options$tuning == "nested"
  folds <- resolve_folds(folds, problem, outcome)
  started <- Sys.time()
  preparer <- new_preparer(terms, outcome, settings, scope)
  if (may_hide_groups) {
    outcome <- revise(outcome, units = tuning_units(preparer, outcome, settings, folds, methods))
  }
  if (outcome$family$has_free_shape) {
    # Deviances can be compared only under one shape.
    outcome$family <- train_part(preparer, list(training = outcome, scope = scope), settings)$family
  }
  reading <- seconds_since(started)
  methods <- c(methods, "covariates")
  results <- lapply(setNames(nm = methods), function(method) {
    started <- Sys.time()
    result <- switch(
      method,
      rapls = held_out_rapls(preparer, outcome, settings, folds, options$tuning, scope),
      tuned = held_out_tuned(terms, outcome, settings, folds, scope),
      rapls_random = held_out_rapls(
        preparer,
        outcome,
        with_start(settings, "random"),
        folds,
        "nested",
        scope,
        method
      ),
      fpcr = held_out_fpcr(preparer, outcome, settings, folds, options$fve),
      covariates = held_out_baseline(outcome, scope, settings$control, folds),
      held_out_peer(method, terms, outcome, settings, folds, options)
    )
    c(result, seconds = seconds_since(started) + reading * method %in% own_methods)
  })
  fewest <- min(results$rapls$ncomp, settings$ncomp, Inf)
  rank_note <- if (isTRUE(fewest < settings$ncomp)) {
    warn_of_rank(settings$ncomp, fewest, " in some fold.")
  }
  pad <- function(values) if (!is.null(values)) naresid(attr(problem$model, "na.action"), values)
  by_method <- function(values_of) {
    values <- lapply(results, function(result) {
      with_row_names(replace(values_of(result), outcome$weights == 0, NA), rownames(problem$model))
    })
    pad(sapply(values, identity, simplify = "array"))
  }
  confined <- confined_rows(outcome, folds)
  confined_note <- if (length(confined) > 0) warn("folds", describe_confined(confined))
  list(
    link = by_method(function(result) as_link(result$link, outcome$family)),
    response = by_method(function(result) held_out_means(result, outcome, folds)),
    folds = pad(folds$labels),
    y = pad(outcome$y),
    shares = pad(outcome$shares),
    times = pad(outcome$times),
    weights = pad(replace(outcome$weights, unlist(confined), 0)),
    clusters = if (outcome$is_sampled) pad(outcome$units),
    sampling = sampling_of(outcome),
    family = outcome$family$object,
    binary = is_binary(outcome),
    placements = pad(results$covariates$placements),
    strata = pad(outcome$strata),
    drawn = outcome$drawn,
    patterns = pad(covariate_patterns(outcome)),
    fold_links = if (outcome$family$has_times) lapply(field_of(results, "links"), pad),
    tuning = options$tuning,
    ncomp = results$rapls$ncomp,
    seconds = vapply(results, `[[`, 0, "seconds"),
    engines = vapply(methods, engine_of, ""),
    notes = c(
      problem$notes,
      rank_note,
      confined_note,
      unlist(lapply(results, `[[`, "notes"), use.names = FALSE)
    )
  )
}
