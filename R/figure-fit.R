#' Plot a fit
#'
#' Draws the slope, which is the coefficient function `b` in equation 1 of `vignette("methods")`, or
#' checks of the fit. [ggplot2::autoplot()] gives the same as a ggplot, and [rapls_plot_data()] the
#' numbers behind it.
#'
#' The line is the fitted slope. Its value at a single point is usually poorly determined, so the
#' plot adds the mean slope over each fifth of the points, with the interval of [slope_effect()],
#' and shades the regions that [slope_regions()] finds. A confidence band is drawn if it is narrower
#' than the slope's range, or if `band` asks for it. Unless `ylim` is given, the axis stops at three
#' times the largest slope, or mean that differs from zero, and triangles mark what runs beyond. The
#' slopes of groups share their axis. `band = "none"` draws the line alone. In a model that also has
#' images, a curve gets no regions, as finding them needs the data. The axis of a curve is named
#' after its `grid` variable, or the time column of [curves()].
#'
#' A 3-D map is three slices or a row of them, with the subject's left on the left. Unless
#' `regions = "band"`, values below a fifth of the largest are left out, so that the background
#' shows. Such a map is no test. To show where images have an effect, [plot][plot.rapls_regions] the
#' result of [slope_regions()].
#'
#' @param x,object A fit of class `rapls`.
#' @param which Strings: the plots to draw, a panel each.
#'   * `"slope"`, `"pattern"`, `"vip"`: [slope()], [slope_pattern()] or [vip()], as a curve or a
#'     map.
#'   * `"selection"`: the cross-validated deviance, AIC or BIC against the number of components;
#'     under `tune = TRUE`, the weights of the averaged fits.
#'   * `"scores"`: the subjects on the first two components, marked by their outcome.
#'   * `"roc"`, `"calibration"`, `"observed"`: the ROC curve of a binary outcome, the mean outcome
#'     in bins of the prediction, and each outcome against its prediction. They use the
#'     cross-validated predictions that tuned the fit, or else say that they are in-sample. For a
#'     report, plot [rapls_cv()]. Survival times have only `"calibration"`, which needs `times`.
#'   * `"residuals"`: deviance residuals against the linear predictor. For a binary outcome they are
#'     `"binned"`: mean residuals in bins of the fitted value.
#'   * `"leverage"`: standardised residuals against leverages, with outlying rows labelled.
#' @param term Whole numbers or strings: which functional predictors; by default, all.
#' @param level Number between 0 and 1: the level of the bands; see [slope_band()].
#' @param at,at_mm Three numbers: where the slices of a 3-D image cross, as a voxel's indices or as
#'   x, y and z in millimetres. The default is the largest value shown.
#' @param regions String: which values to show. `"all"`, `"negative"`, `"positive"`, or `"band"` for
#'   those at which the band excludes zero.
#' @param band Strings: `"pointwise"`, `"simultaneous"`, both, or `"none"`. A map uses it only for
#'   `regions = "band"`, by default the pointwise one.
#' @param ... `main`, `xlab`, `ylab`, and `col`, `lwd`, `lty`, `pch` and `cex` for the estimate or
#'   for each group. For a map, `col` is the palette and `ylab` the title of the colour bar.
#'   `plot()` also takes the other parameters of [plot.default()].
#' @param target String: the kind of band, as for [slope_band()].
#' @param class String: for a multinomial fit, the level to set against the first; by default, each.
#' @param background What lies behind a map; by default the subjects' mean image. An array of the
#'   images' shape, or an anatomical template of any resolution in their space, as the name of a
#'   NIfTI file or an image of RNifti.
#' @param slices Numbers: the heights of a row of transverse slices, in place of three planes. They
#'   are z in millimetres, or for images without a position the third index. `TRUE` picks six.
#' @param times Number: the horizon at which the calibration of survival times is drawn.
#' @return `plot()` gives `x`, invisibly, and `autoplot()` a ggplot.
#' @examples
#' d <- rapls_simulate(200, "binomial", seed = 1)
#' fit <- rapls(y ~ z + fx(x), d, binomial())
#' plot(fit, col = "darkred", xlab = "Time (years)")
#' plot(fit, which = c("roc", "calibration", "residuals", "leverage"))
#' if (requireNamespace("ggplot2", quietly = TRUE)) ggplot2::autoplot(fit)
#' @export
plot.rapls <- function(
  x,
  which = "slope",
  term = NULL,
  level = 0.95,
  at = NULL,
  regions = c("all", "negative", "positive", "band"),
  band = c("pointwise", "simultaneous"),
  ...,
  target = NULL,
  class = NULL,
  at_mm = NULL,
  background = NULL,
  slices = NULL,
  times = NULL
) {
  draw_panels(fit_panels(environment(), list(...)), ...)
  invisible(x)
}

# The `panels` that plot() would draw for its arguments, and the `others` of those.
fit_panels_asked <- function(...) {
  list(panels = fit_panels(environment(), list(...)), others = list(...))
}
formals(fit_panels_asked) <- formals(plot.rapls)

fit_kinds <- c("slope", "selection", "scores", "residuals", "vip", "pattern", "binned", "leverage")

# `call` is the environment that holds the arguments of plot(), and `others` its dots.
fit_panels <- function(call, others) {
  fit <- check_fit(call$x)
  which <- check_kinds_asked(call$which, c(fit_kinds, check_kinds))
  terms <- lapply(call$term %||% seq_along(fit$predictors), predictor_index, fit = fit)
  fits <- class_fits_for(fit, call$class)
  if (!is.null(call$class) && !any(which %in% c("slope", "pattern", "vip", "residuals"))) {
    warn("argument", "`class` has no part in ", quoted(which), ", which shows all. Take it out.")
  }
  if (!is.null(call$times) && !"calibration" %in% which) {
    abort("argument", "`times` is for which = \"calibration\". Give that, or take it out.")
  }
  display <- mget(
    c("level", "at", "regions", "band", "target", "at_mm", "background", "slices"),
    call
  )
  if (eval(quote(missing(band)), call)) {
    display["band"] <- list(NULL)
  }
  display <- c(display, others[intersect(c("col", "ylab", "ylim"), names(others))])
  display <- check_display(display, fit$predictors[unlist(terms)])
  suffixes <- if (!is.null(fit$by_class)) {
    paste0(": ", names(fits), " against ", fit$classes[1])
  } else {
    ""
  }
  of_classes <- function(panels_of) {
    unlist(unname(Map(panels_of, fits, suffixes)), recursive = FALSE)
  }
  of_kind <- function(kind) {
    switch(
      kind,
      selection = list(selection_panel(fit)),
      scores = list(scores_panel(fit)),
      leverage = list(leverage_panel(fit)),
      binned = list(binned_panel(fit, "")),
      residuals = of_classes(function(own, suffix) list(residuals_panel(own, suffix))),
      slope = ,
      pattern = ,
      vip = share_axes(
        of_classes(function(own, suffix) {
          lapply(terms, grid_panel, fit = own, kind, c(display, suffix = suffix))
        }),
        fit$predictors[unlist(terms)]
      ),
      list(check_panel(kind, fit_predictions(fit, call$times)))
    )
  }
  unlist(lapply(which, of_kind), recursive = FALSE)
}

# A released abbreviation, such as "r", keeps its meaning: the first of the `choices` that it
# begins.
check_kinds_asked <- function(which, choices) {
  if (length(which) == 0) {
    abort_argument("which", paste("one or more of", quoted(choices, "or")), which)
  }
  check <- function(kind) {
    is_short <- is_string(kind) && nzchar(kind) && !kind %in% choices
    check_choice(
      c(if (is_short) choices[startsWith(choices, kind)], list(kind))[[1]],
      "which",
      choices
    )
  }
  vapply(as.list(which), check, "", USE.NAMES = FALSE)
}

check_display <- function(display, predictors) {
  display$level <- check_level(display$level)
  display$regions <- check_choice(
    display$regions,
    "regions",
    c("all", "negative", "positive", "band")
  )
  display$asks_band <- !is.null(c(display$target, display$band))
  choices <- c("pointwise", "simultaneous", "none")
  display$band <- vapply(as.list(display$band %||% "pointwise"), check_choice, "", "band", choices)
  if (display$regions == "band" && !isTRUE(display$band[1] != "none")) {
    abort(
      "argument",
      "`regions = \"band\"` needs a `band`. Give \"pointwise\" or \"simultaneous\"."
    )
  }
  check_slices_asked(display, predictors)
  display
}
