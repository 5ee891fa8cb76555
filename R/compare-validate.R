#' Validate a fit on new subjects
#'
#' Scores the predictions of a finished fit on subjects that it has not seen. The fit can be one
#' that [rapls_strip()] has stripped of its subjects' data. `plot()` draws observed against
#' predicted outcomes. [rapls_cv()] gives the same measures without new subjects.
#'
#' @section The measures:
#' * `deviance`: the mean deviance of a row, times its weight. Lower is better. It compares
#'   only models on the same rows: a Cox model's grows with the number at risk.
#' * `concordance`, for binary, ordinal and survival outcomes: the share of pairs that are ranked
#'   rightly. For survival it is Harrell's, within strata. For a binary outcome it is also `auc`.
#' * `accuracy`, for classes: the share of subjects in their likeliest class.
#' * `brier`, for classes and survival: the mean squared error of the predicted probabilities,
#'   summed over the classes if there are several. Lower is better.
#' * `rmse` and `r_squared`, for numbers: the root mean squared error, and the share of variance
#'   that is explained.
#' * `calibration_slope`: the outcome's coefficient on the linear predictor. Below 1, predictions
#'   are too extreme.
#' * `calibration_intercept`, except for unordered classes: the intercept at a slope of 1. Above 0,
#'   predictions are too low.
#'
#' For survival times, the Brier score and the intercept are given at each of the `times`. Subjects
#' are weighted by the inverse probability of being uncensored, from one censoring curve for all.
#' The intercept is log(O/E): the Kaplan-Meier risk over the mean predicted one. Both need follow-up
#' from time zero, without delayed entry.
#'
#' With several classes, calibration is averaged over binary outcomes: being above each threshold,
#' or for unordered classes being in each class. A calibration slope is `NA` if the predictions do
#' not vary, or separate the outcomes.
#'
#' Intervals take the predictions as fixed. They come from each row's influence on the measure,
#' summed by clusters and strata (equations 21 and 35 of `vignette("methods")`).
#'
#' @param fit A fit of class `rapls`.
#' @param newdata A data frame, list or survey design, with the model's variables and its outcome.
#'   Rows with missing values are left out, with a message.
#' @param times Numbers: for survival times, the horizons of follow-up. `plot()` takes one of those,
#'   by default the first.
#' @param level Number between 0 and 1: the level of the intervals.
#' @param weights,cluster,strata The design of `newdata`, as for [rapls()]. The default is the fit's
#'   own, if `newdata` has those columns, and a message says so if it has not. `NULL` means none.
#' @return A data frame with a row for each `measure`: its `estimate`, `lower` and `upper` limit,
#'   standard error `se`, and any `time`. For `plot()`, it also holds each subject's outcome and
#'   prediction.
#' @examples
#' d <- rapls_simulate(400, "binomial", seed = 1)
#' fit <- rapls(y ~ z + fx(x), d[1:200, ], binomial())
#' (validated <- rapls_validate(fit, d[201:400, ]))
#' plot(validated)
#' @export
rapls_validate <- function(fit, newdata, times = NULL, level = 0.95, weights, cluster, strata) {
  fit <- check_fit(fit)
  level <- check_level(level)
  if (missing(newdata) || !is.list(newdata)) {
    abort("argument", "`newdata` must hold new subjects and their outcome. Or else use rapls_cv().")
  }
  family <- as_family(fit$family)
  new <- read_newdata(class_fits(fit)[[1]], newdata, NULL, parent.frame())
  extras <- design_arguments(fit, match.call(), newdata)
  frame <- new_outcome_frame(fit$blueprint, newdata, extras, nrow(new$design), parent.frame())
  subjects <- if (family$has_times) {
    subjects_at_risk(fit, new, FALSE)
  } else {
    list(link = new_link(fit, new))
  }
  is_complete <- complete.cases(frame, subjects$link, subjects$groups)
  if (!all(is_complete)) {
    inform(
      "missing",
      count_of(sum(!is_complete), "row"),
      " of `newdata` left out for missing values."
    )
  }
  used <- which(is_complete)
  outcome <- new_scored_outcome(
    frame[used, , drop = FALSE],
    family,
    fit$classes,
    subjects$groups[used],
    deparse1(formula(fit)[[2]])
  )
  subjects <- lapply(
    subjects[names(subjects) %in% c("link", "groups")],
    at_rows,
    used[outcome$kept]
  )
  times <- check_horizons(times, outcome)
  predicted <- list(link = subjects$link, means = family$mean(subjects$link))
  predicted$risks <- if (!is.null(times)) -expm1(-subject_hazards(fit, subjects, times))
  structure(
    measure_table(all_measures(outcome, predicted, times), outcome, level),
    predictions = c(predicted, list(outcome = outcome, times = times, name = outcome_name(fit))),
    class = c("rapls_validation", "data.frame")
  )
}

new_link <- function(fit, new) {
  of_class <- function(one) predict_link(one, new, fit$ncomp, FALSE)$link
  if (is.null(fit$by_class)) of_class(fit) else join_classes(fit, of_class)
}

design_in <- function(call) as.list(call)[intersect(c("weights", "cluster", "strata"), names(call))]

# The unevaluated `weights`, `cluster` and `strata` of new subjects: those of this `call`, and else
# the fit's own where `newdata` has their columns.
design_arguments <- function(fit, call, newdata) {
  given <- design_in(call)
  own <- if (!is_survey_design(newdata)) design_expressions(fit)
  own <- own[setdiff(names(own), names(given))]
  is_found <- vapply(
    own,
    function(own) is.language(own) && all(all.vars(own) %in% names(newdata)),
    TRUE
  )
  if (!all(is_found)) {
    cause <- paste("The fit had", ticked(names(own)[!is_found]), "but the new subjects get none.")
    inform(
      "design",
      cause,
      " Give such an argument here, or NULL, or a survey design as `newdata`."
    )
  }
  c(given, own[is_found])
}

# nolint start: object_name_linter.

#' @rdname rapls_validate
#' @param object A fit of class `rapls`.
#' @param ... For `concordance()`, options of [survival::concordancefit()], such as `ymax` or
#'   `timewt`. For `plot()`, as for [plot.rapls()].
#' @section Concordance:
#' `survival::concordance(fit, newdata = )` gives survival's own object. Without `newdata` it scores
#' the subjects that were fitted, which flatters a fit to curves far more than one to a few
#' covariates, so a message points to [rapls_cv()].
#' @method concordance rapls
#' @rawNamespace S3method(survival::concordance, rapls)
concordance.rapls <- function(object, ..., newdata = NULL, weights, cluster, strata) {
  fit <- check_fit(object)
  refuse_classes(fit, "concordance", "Use rapls_validate() or rapls_cv().")
  call <- match.call()
  design <- design_in(call)
  options <- c("timewt", "ymin", "ymax", "influence", "ranks", "keepstrata")
  if (sum(...names() %in% options) < ...length() || (length(design) > 0 && is.null(newdata))) {
    cause <- paste0(
      "concordance() takes one fit, and by name `newdata`, its design, and ",
      ticked(options)
    )
    abort("argument", cause, ". To compare models, use rapls_compare().")
  }
  scored <- if (is.null(newdata)) {
    used <- check_whole(fit, "rows, so concordance() needs `newdata`")$prior.weights > 0
    inform("in_sample", "This concordance is in-sample, and so too good. Report rapls_cv()'s.")
    list(outcome = outcome_at(sampled_outcome(fit), used), link = fit$linear.predictors[used])
  } else {
    attr(
      do.call(rapls_validate, c(list(fit, newdata), design), envir = parent.frame()),
      "predictions"
    )
  }
  found <- concordance_fit(scored$outcome, scored$link, cluster = scored$outcome$units, ...)
  structure(c(found, list(call = call)), class = "concordance")
}
# nolint end
