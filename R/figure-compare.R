# Panels of held-out scores and predictions.

#' @rdname rapls_cv
#' @param which Strings: the measures to plot, by default the deviance and those of discrimination
#'   or error; or `"roc"`, `"calibration"` or `"observed"`, as in [plot.rapls()].
#'   [ggplot2::autoplot()] and [rapls_plot_data()] take the same.
#' @export
plot.rapls_compare <- function(x, which = NULL, ..., times = NULL) {
  panels <- comparison_panels(x, which, times)
  draw_panels(panels, ..., layout = c(1, length(panels)))
  invisible(x)
}

comparison_panels <- function(x, which, times) {
  table <- summary(x, times = check_one_time(times, scored_outcome(x)))
  usual <- c(leading_measures(table), if (!is.null(times)) "brier")
  of_kind <- function(kind) {
    if (kind %in% check_kinds) {
      check_panel(kind, compared_predictions(x, times))
    } else {
      score_panel(table, kind)
    }
  }
  choices <- unique(c(usual, check_kinds, intersect(rownames(measure_kinds), names(table))))
  lapply(check_kinds_asked(which %||% usual, choices), of_kind)
}

# Pooled predictions of the covariates alone would look worse than chance.
compared_predictions <- function(x, time) {
  means <- lapply(setNames(nm = setdiff(names(x$engines), "covariates")), function(method) {
    predicted <- held_out_predictions(x, method, time)
    predicted$risks[, 1] %||% predicted$means
  })
  means <- Filter(function(own) all(is.finite(own)), means)
  if (length(means) == 0) {
    abort("argument", "No method predicted every row, so there is nothing to plot. See summary().")
  }
  note <- paste("With", x$tuning, "tuning")
  new_predictions(scored_outcome(x), means, "outcome", "Held-out", note, time)
}

#' @rdname rapls_validate
#' @param x The result of `rapls_validate()`.
#' @param which Strings: `"calibration"`, `"roc"` or `"observed"`, as in [plot.rapls()].
#' @export
plot.rapls_validation <- function(x, which = "calibration", ..., times = NULL) {
  draw_panels(validation_panels(x, which, times), ...)
  invisible(x)
}

validation_panels <- function(x, which, times) {
  kept <- attr(x, "predictions") %||%
    abort("argument", "`x` has lost its predictions. Plot the whole result of rapls_validate().")
  time <- check_one_time(times, kept$outcome) %||% kept$times[1]
  if (kept$outcome$family$has_times && !isTRUE(time %in% kept$times)) {
    abort(
      "argument",
      "The plot needs one of the `times` that rapls_validate() was given. Give it there."
    )
  }
  means <- list(rapls = kept$risks[, match(time, kept$times)] %||% kept$means)
  if (anyNA(means$rapls)) {
    abort("argument", "Some subjects have no risk at ", time, ". Give earlier `times`.")
  }
  predictions <- new_predictions(kept$outcome, means, kept$name, "External", NULL, time)
  lapply(check_kinds_asked(which, check_kinds), check_panel, predictions)
}

score_panel <- function(table, name) {
  data <- data.frame(
    method = table$method,
    value = table[[name]],
    se = table[[paste0(name, "_se")]]
  )
  rows <- rev(seq_len(nrow(data)))
  marks <- list(
    plot_mark("guide", data$value[nrow(data)]),
    plot_mark(
      "segments",
      data$value - 2 * data$se,
      rows,
      x1 = data$value + 2 * data$se,
      lwd = 2,
      main = TRUE
    ),
    plot_mark("points", data$value, rows, main = TRUE),
    plot_mark("text", rep(data$value[nrow(data)], 2), c(0.6, max(rows) + 0.4), labels = "")
  )
  better <- switch(
    name,
    deviance = ,
    brier = ,
    rmse = "Lower is better",
    calibration_slope = "1 is best",
    calibration_intercept = "0 is best",
    "Higher is better"
  )
  note <- "Held out. Bars: two standard errors. Dashed: covariates alone."
  axes <- list(yticks = setNames(rows, data$method))
  new_panel(measure_title(name, table$time[1]), better, "", data, marks, note, axes)
}
