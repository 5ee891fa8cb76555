#' Plot a fit
#'
#' @param x A fit of class `rapls`.
#' @param which Strings: the plots to draw, a panel each. The default is the slope alone.
#'   * `"slope"`: the estimate of `b`, with its bands for a curve and as a map for an image.
#'   * `"selection"`: the criterion against the number of components.
#'   * `"scores"`: the subjects on the first two components, coloured by the outcome.
#'   * `"residuals"`: deviance residuals against the linear predictor.
#'   * `"vip"`: variable importance; see [vip()].
#' @param term Whole numbers or strings: which functional predictors; by default, all.
#' @param level Number between 0 and 1: the level of the bands; see [slope_band()].
#' @param at Whole numbers: the voxel at which the slices of a 3-D image cross. The default is the
#'   largest value shown.
#' @param regions String: which part of a map to show. `"all"`, `"negative"`, `"positive"`, or
#'   `"band"` for the voxels at which the band excludes zero.
#' @param band String: the type of that band, `"pointwise"` or `"simultaneous"`.
#' @param ... Graphical parameters for [plot.default()], such as `xlab` and `main`.
#' @param target String: the kind of band, as for [slope_band()].
#' @param class String: for a multinomial fit, the level to set against the first; by default, each.
#' @return `x`, invisibly.
#' @examples
#' d <- rapls_simulate(200, seed = 1)
#' fit <- rapls(y ~ z + fx(x), d)
#' plot(fit, which = c("slope", "selection", "scores", "residuals"))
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
  class = NULL
) {
  check_fit(x)
  choices <- c("slope", "selection", "scores", "residuals", "vip")
  which <- vapply(as.list(which), check_choice, "", "which", choices)
  terms <- lapply(term %||% seq_along(x$predictors), predictor_index, fit = x)
  fits <- views_for(x, class)
  view <- list(
    level = check_level(level),
    at = at,
    target = target,
    band = check_choice(band, "band", c("pointwise", "simultaneous")),
    regions = check_choice(regions, "regions", c("all", "negative", "positive", "band"))
  )
  counts <- c(selection = 1, scores = 1, residuals = length(fits))[which]
  restore <- arrange_panels(sum(replace(counts, is.na(counts), length(terms) * length(fits))))
  on.exit(restore())
  for (kind in which) {
    switch(
      kind,
      selection = if (is.null(x$metrics)) plot_selection(x, ...) else plot_metrics(x$metrics, ...),
      scores = plot_scores(x, ...),
      for (index in seq_along(fits)) {
        suffix <- if (!is.null(x$by_class)) {
          paste0(": ", names(fits)[index], " against ", x$classes[1])
        }
        plot_view(fits[[index]], kind, terms, c(view, suffix = suffix), ...)
      }
    )
  }
  invisible(x)
}

plot_view <- function(fit, kind, terms, view, ...) {
  if (kind == "residuals") {
    return(plot_residuals(fit, view$suffix, ...))
  }
  for (term in terms) {
    plot_on_grid(fit, fit$predictors[[term]], kind, view, ...)
  }
}

plot_on_grid <- function(fit, predictor, kind, view, ...) {
  title <- paste(
    if (kind == "vip") "Importance of" else "Slope of",
    paste0(predictor$label, view$suffix)
  )
  values <- if (kind == "vip") vip_values(fit, predictor) else predictor$slope
  target <- band_target(fit, predictor, view$target)
  if (predictor$kind == "image") {
    if (view$regions == "band" && target == "estimate") {
      title <- paste0(title, ", where it exceeds its variability")
    }
    return(plot_image(fit, predictor, values, title, view, ...))
  }
  is_usual <- has_band(fit, target) && (target == "slope" || fit$ncomp > 0)
  bands <- if (kind == "slope" && (is_usual || !is.null(view$target))) {
    labelled_bands(fit, predictor, view$level, target)
  }
  plot_curve(predictor, values, bands, title, as.numeric(kind == "vip"), ...)
}

labelled_bands <- function(fit, predictor, level, target) {
  types <- c("simultaneous", "pointwise")
  labels <- paste0(if (target == "slope") paste0(100 * level, "% ") else "Variability, ", types)
  setNames(bands_at_points(fit, predictor, level, types, target), labels)
}

plot_curve <- function(predictor, values, bands, title, guide_at, ...) {
  sorted <- order(predictor$grid)
  position <- predictor$grid[sorted]
  along <- function(values) on_grid(values, predictor)[sorted]
  limits <- range(0, values, unlist(lapply(bands, `[`, c("lower", "upper"))))
  limits[2] <- limits[2] + 0.15 * diff(limits) * (length(bands) > 0)
  open_panel(c(title, "Position", ""), list(x = position, y = along(values), ylim = limits), ...)
  for (index in seq_along(bands)) {
    shade_band(
      position,
      along(bands[[index]]$lower),
      along(bands[[index]]$upper),
      plot_colours[c("outer", "inner")][index]
    )
  }
  graphics::abline(h = guide_at, col = plot_colours["guide"], lty = 2)
  graphics::lines(
    position,
    along(values),
    col = plot_colours["line"],
    lwd = 2,
    type = if (length(values) > 1) "l" else "p"
  )
  if (length(bands) > 0) {
    top_legend(names(bands), fill = plot_colours[c("outer", "inner")], border = NA)
  }
}

shade_band <- function(position, lower, upper, colour) {
  known <- !is.na(lower)
  for (run in split(which(known), cumsum(!known)[known])) {
    graphics::polygon(
      position[c(run, rev(run))],
      c(lower[run], rev(upper[run])),
      col = colour,
      border = NA
    )
  }
}

plot_selection <- function(fit, ...) {
  path <- fit$path
  column <- switch(fit$select, cv = "cv_deviance", given = "deviance", fit$select)
  label <- c(
    cv_deviance = "Held-out deviance",
    deviance = "Deviance",
    aic = "AIC",
    bic = "BIC"
  )[[column]]
  values <- replace(path[[column]], !path$converged | !is.finite(path[[column]]), NA)
  se <- if (fit$select == "cv") path$cv_se else 0
  limits <- range(
    values,
    values + se,
    pmax(values - se, if (fit$select == "cv") 0 else -Inf),
    if (all(is.na(values))) 0,
    finite = TRUE
  )
  frame <- list(x = path$ncomp, y = values, ylim = limits)
  open_panel(c("Selection", "Components", label), frame, ...)
  graphics::segments(
    path$ncomp,
    values - se,
    y1 = values + se,
    col = plot_colours["inner"],
    lwd = 2
  )
  graphics::lines(path$ncomp, values, type = "o", pch = 16, col = plot_colours["line"])
  graphics::abline(v = fit$ncomp, col = plot_colours["accent"], lty = 2)
  if (anyNA(values)) {
    graphics::points(
      path$ncomp[is.na(values)],
      rep(limits[1], sum(is.na(values))),
      pch = 4,
      col = plot_colours["accent"]
    )
    graphics::legend("topright", "not converged", pch = 4, col = plot_colours["accent"], bty = "n")
  }
}

plot_metrics <- function(metrics, ...) {
  rows <- rev(seq_len(nrow(metrics)))
  frame <- list(x = c(0, max(metrics$weight)), y = c(0.7, nrow(metrics) + 0.7), yaxt = "n")
  open_panel(c("Metrics of the average", "Weight", ""), frame, ...)
  graphics::segments(0, rows, metrics$weight, col = plot_colours["line"], lwd = 4, lend = "butt")
  graphics::text(0, rows, metrics$metric, adj = c(0, -0.6), cex = 0.85)
}

plot_scores <- function(fit, ...) {
  views <- class_views(check_whole(fit, "scores"))
  scores <- do.call(cbind, lapply(views, function(view) view$components$scores))
  if (ncol(scores) == 0) {
    open_panel(c("Scores", "", ""), list(x = 0, y = 0, axes = FALSE), ...)
    return(graphics::text(0, 0, "The fit has no components"))
  }
  key <- outcome_key(fit)
  has_two <- ncol(scores) > 1
  axes <- if (!is.null(fit$by_class)) {
    paste("Effect for", names(views))
  } else if (is.null(fit$metrics)) {
    paste("Component", 1:2)
  } else {
    "Effect of the curves"
  }
  vertical <- if (has_two) scores[, 2] else key$values
  limits <- range(vertical) + c(0, 0.15) * diff(range(vertical))
  titles <- c("Scores", axes[1], if (has_two) axes[2] else key$name)
  open_panel(titles, list(x = scores[, 1], y = vertical, ylim = limits), ...)
  graphics::points(scores[, 1], vertical, pch = 16, col = key$colours)
  top_legend(names(key$legend), pch = 16, col = unname(key$legend))
}

# The outcome's `name` and `values`, each row's `colours`, and those of the `legend`.
outcome_key <- function(fit) {
  outcome <- outcome_of(fit)
  name <- names(fit$model)[1]
  key <- list(name = name, values = fit$y)
  two <- unname(plot_colours[c("line", "accent")])
  if (outcome$family$has_times) {
    key <- list(name = "Time", values = outcome$times[, "stop"])
    legend <- setNames(two, c("censored", "event"))
  } else if (is_binary(outcome)) {
    legend <- setNames(two, paste(name, "=", fit$classes))
  } else if (!is.null(fit$by_class)) {
    legend <- setNames(grDevices::hcl.colors(length(fit$classes), "Dark 3"), fit$classes)
  } else {
    shades <- grDevices::hcl.colors(12, "YlGnBu", rev = TRUE)[4:12]
    colours <- shades[ceiling(length(shades) * rank(fit$y) / length(fit$y))]
    legend <- setNames(shades[c(1, length(shades))], paste(c("low", "high"), name))
    return(c(key, list(colours = colours, legend = legend)))
  }
  c(key, list(colours = unname(legend[fit$y + 1]), legend = legend))
}

plot_residuals <- function(fit, suffix, ...) {
  used <- check_whole(fit, "residuals")$prior.weights > 0
  eta <- fit$linear.predictors[used]
  residuals <- residuals_of(fit, "deviance")[used]
  titles <- c(paste0("Residuals", suffix), "Linear predictor", "Deviance residual")
  open_panel(titles, list(x = eta, y = residuals), ...)
  graphics::abline(h = 0, col = plot_colours["guide"], lty = 2)
  graphics::points(eta, residuals, col = plot_colours["line"])
  graphics::lines(lowess(eta, residuals, iter = 0), col = plot_colours["accent"], lwd = 2)
}
