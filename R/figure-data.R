# nolint start: object_name_linter.

#' The data behind a plot
#'
#' Use this to draw a figure your own way, or to publish its numbers.
#'
#' @param x A fit of class `rapls`, or the result of [slope_regions()], [rapls_cv()],
#'   [rapls_compare()], [rapls_validate()] or [rapls_study()].
#' @param ... The arguments of its `plot()` method, such as `which`.
#' @return A data frame. Its column `panel` holds each panel's title, and the others depend on the
#'   plot. Confidence bands are given in full, even where the plot cuts them off or leaves them out.
#'   A map has the voxels of its slices.
#' @examples
#' d <- rapls_simulate(200, "binomial", seed = 1)
#' fit <- rapls(y ~ z + fx(x), d, binomial())
#' head(rapls_plot_data(fit))
#' rapls_plot_data(fit, "calibration")
#' @export
rapls_plot_data <- function(x, ...) {
  asked <- panels_asked(x, ...)
  do.call(check_no_dots, asked$others)
  stack_panels(asked$panels)
}

#' @rdname plot.rapls
#' @method autoplot rapls
#' @rawNamespace S3method(ggplot2::autoplot, rapls)
autoplot.rapls <- function(object, ...) {
  asked <- panels_asked(object, ...)
  do.call(as_ggplot, c(list(asked$panels), asked$others), quote = TRUE)
}

#' @exportS3Method ggplot2::autoplot
autoplot.rapls_compare <- autoplot.rapls

#' @exportS3Method ggplot2::autoplot
autoplot.rapls_validation <- autoplot.rapls

#' @exportS3Method ggplot2::autoplot
autoplot.rapls_study <- autoplot.rapls

#' @rdname plot.rapls_regions
#' @method autoplot rapls_regions
#' @rawNamespace S3method(ggplot2::autoplot, rapls_regions)
autoplot.rapls_regions <- autoplot.rapls

# nolint end

# The `panels` that plot(x, ...) would draw, and the `others` of its arguments.
panels_asked <- function(x, ...) {
  if (inherits(x, "rapls")) {
    return(fit_panels_asked(x, ...))
  }
  if (inherits(x, "rapls_regions")) {
    return(region_panels_asked(x, ...))
  }
  if (!inherits(x, c("rapls_compare", "rapls_validation", "rapls_study"))) {
    abort_argument("x", "a fit, its regions, a validation, a comparison or a study", x)
  }
  of <- function(which = NULL, ..., times = NULL) {
    panels <- switch(
      class(x)[1],
      rapls_study = study_panels(x, which %||% "slope"),
      rapls_validation = validation_panels(x, which %||% "calibration", times),
      comparison_panels(x, which, times)
    )
    list(panels = panels, others = list(...))
  }
  of(...)
}
