#' Strip a fit, to share it
#'
#' Removes the subjects' data from a fit, and keeps what describes the model. The *stripped* fit has
#' no subject's row, id, file name, outcome, fitted value or score, and none of the mean curves,
#' components or refits from which curves could be rebuilt. Its size does not depend on the number
#' of subjects.
#'
#' A stripped fit predicts new data with its own `ncomp`, and prints. It gives its [summary()], the
#' covariates' coefficients and intervals, its test, and [slope()], the coefficient function.
#' Whatever needs the subjects is an error. So before you strip a fit, compute any [slope_effect()],
#' [slope_regions()] and [slope_band()], and the limits of any predictions but a Cox model's risks.
#'
#' The model itself stays: the slope, the grid and mask, the levels of factors, and the formula's
#' constants, such as the knots of a spline. The slope is one combination of all the curves, so
#' stripping is no formal guarantee of privacy for a very small study. A warning names any level
#' that only one subject has. Folders, and vectors that the formula indexes by subject, are left
#' out; `predict()` looks for them in `newdata`, or where it is called.
#'
#' @section Risks:
#' A stripped Cox fit predicts risks, with limits. It keeps the baseline hazard at up to about 100
#' round times, with at least three events between any two, and interpolates. So it shows no
#' subject's time, and its risks are approximate between those times. Give the `times` that you
#' report, to keep those exact.
#'
#' Its confidence limits are approximate, because exact ones need the curves' principal components.
#' They are the limits for a typical curve, among subjects with that linear predictor and such
#' covariates. For an unusual curve they are too narrow.
#'
#' @inheritParams slope
#' @param times Numbers: for a Cox fit, further times at which its risks are to stay exact, such as
#'   five years in days.
#' @return A list of class `rapls`.
#' @examples
#' d <- rapls_simulate(200, seed = 1)
#' shared <- rapls_strip(rapls(y ~ z + fx(x), d))
#' summary(shared)
#' predict(shared, d[1:3, ])
#' @export
rapls_strip <- function(fit, times = NULL) {
  fit <- check_fit(fit)
  times <- check_times(times, as_family(fit$family))
  if (is_stripped(fit) && is.null(times)) {
    return(fit)
  }
  report_lone_levels(check_whole(fit, "event times, so it takes no new `times`"))
  blueprint <- strip_blueprint(fit)
  tests <- if (length(fit$predictors) > 1) term_tests(fit)
  fits <- lapply(class_fits(fit), strip_class, names(blueprint$expressions))
  changed <- list(
    stripped = TRUE,
    call = call("rapls", formula = as.call(as.list(blueprint$formula))),
    design = design_expressions(fit),
    blueprint = blueprint,
    predictors = fits[[1]]$predictors,
    path_alpha = fits[[1]]$path_alpha,
    sampling = fit$sampling,
    metrics = strip_metrics(fit$metrics, predictor_labels(fit), names(blueprint$expressions)),
    term_tests = if (!is.null(tests)) `rownames<-`(tests, names(blueprint$expressions)),
    held_out_auc = fit$held_out_auc,
    fold_count = max(fit$folds, 0L),
    control = fit$control[c("threads", "progress", "memory")]
  )
  changed$baseline <- if (as_family(fit$family)$has_times) strip_baseline(fit, times)
  changed$by_class <- if (!is.null(fit$by_class)) fits
  kept <- c(
    model_fields,
    intersect(c("theta", "thresholds", "events", "null_space", "route"), names(fit))
  )
  structure(c(unclass(fit)[kept], changed), class = "rapls")
}

# For each of the `weights`, `cluster` and `strata` that a fit had, its expression in the variables.
# That is NA where it would not serve new subjects, or holds text that may name old ones.
design_expressions <- function(fit) {
  if (is_stripped(fit)) {
    return(fit[["design"]])
  }
  columns <- lapply(setNames(nm = c("weights", "cluster", "strata")), function(name) {
    fit$model[[paste0("(", name, ")")]]
  })
  has_part <- c(lengths(lapply(columns, unique)) > 1) &
    c(TRUE, anyDuplicated(columns$cluster) > 0, TRUE)
  of_name <- function(name) {
    given <- fit$call[[name]] %||% fit$blueprint[[name]]
    is_plain <- vapply(parts_of(given), function(part) is.language(part) || is_number(part), TRUE)
    if (length(all.vars(given)) > 0 && all(is_plain)) given else NA
  }
  lapply(setNames(nm = names(which(has_part))), of_name)
}

# Without the mean curves, the intercept is the one for curves as given.
strip_class <- function(one, labels) {
  alpha <- replace(one$path_alpha, TRUE, NA)
  alpha[, path_row(one, one$ncomp)] <- plugin_coefficients(one, one$ncomp)
  predictors <- Map(strip_predictor, one$predictors, labels)
  c(one[c("family", "estimable")], list(predictors = predictors, path_alpha = alpha))
}

# Only what is listed is kept, so that a new field is private until it is judged not to be.
model_fields <- c(
  c("format_version", "family", "ncomp", "converged", "select", "penalty", "penalty_rule", "tuned"),
  c(
    "path",
    "coefficient_names",
    "estimable",
    "term_of",
    "coefficients",
    "inference",
    "classes",
    "notes"
  ),
  c("aic", "deviance", "null.deviance", "edf", "df.residual", "df.null", "dispersion")
)

# A label can hold a folder, which the `shared` ones do not.
strip_metrics <- function(metrics, labels, shared) {
  for (index in which(labels != shared & !is.null(metrics))) {
    metrics$metric <- gsub(labels[index], shared[index], metrics$metric, fixed = TRUE)
  }
  metrics
}

strip_predictor <- function(predictor, label) {
  geometry <- c("kind", "shape", "grid", "point_names", "points", "quadrature")
  fitted <- c("gaps", "pace", "smooth", "sparsity", "tuned", "slope")
  space <- rename_space(predictor$space, "the fit")
  by <- predictor$by
  if (!is.null(by)) {
    # Predictions need only the mean curve's integral, which this multiple of the slope has.
    along <- function(values) integral_of(predictor$slope, values, predictor)
    multiple <- along(by$centre) / max(along(predictor$slope), .Machine$double.xmin)
    by$centre <- multiple * predictor$slope + 0 * by$centre
  }
  c(
    predictor[c(geometry, fitted)],
    list(
      label = label,
      space = space,
      is_averaged = predictor[["is_averaged"]],
      period = predictor$period,
      grid_name = predictor[["grid_name"]],
      by = by,
      centre = 0 * predictor$centre
    )
  )
}

report_lone_levels <- function(fit) {
  has_lone <- function(name) any(table(fit$model[[name]]) == 1)
  lone <- Filter(has_lone, names(fit$blueprint$xlevels))
  if (length(lone) > 0) {
    cause <- paste(
      "A level of",
      ticked(lone),
      "has one subject, whom its name and coefficient describe."
    )
    warn("privacy", cause, " Merge rare levels and refit before you share the model.")
  }
}
