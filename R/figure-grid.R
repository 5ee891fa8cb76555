# Panels of what a fit has at each point of a curve or an image: its slope, pattern or importance.

grid_panel <- function(fit, index, kind, display) {
  predictor <- fit$predictors[[index]]
  is_image <- predictor$kind == "image"
  # The label of images is often only that of a column of paths.
  of <- if (is_image && length(fit$predictors) == 1) "the images" else predictor$label
  per <- if (is_image) voxel_unit(predictor) else position_unit(predictor)
  shown <- switch(
    kind,
    slope = list(
      predictor$slope,
      "Effect of %s on %s",
      slope_label(link_label(fit), per)
    ),
    vip = list(
      vip_values(fit, predictor),
      "Importance of %s for %s",
      "Importance (root mean square 1)"
    ),
    pattern = list(
      at_points(slope_pattern(fit, index), predictor),
      "What in %s goes with %s",
      paste("Covariance with the effect on", link_label(fit))
    )
  )
  values <- c(shown[[1]])
  title <- paste0(sprintf(shown[[2]], of, outcome_name(fit)), display$suffix)
  selected <- select_regions(fit, predictor, values, display)
  notes <- c(
    if (fit$ncomp == 0) "The fit has no components, so all is zero",
    if (display$regions == "band") describe_selection(fit, predictor, display)
  )
  if (is_image) {
    return(fitted_map(predictor, selected, c(title, shown[[3]]), kind, notes, display))
  }
  if (kind == "slope") {
    return(slope_panel(fit, index, selected, c(title, shown[[3]]), notes, display))
  }
  data <- setNames(along_grid(predictor, list(selected)), c("position", kind))
  guide <- plot_mark("guide", y = as.double(kind == "vip"), key = if (kind == "vip") "Average")
  marks <- list(guide, curve_mark(data$position, data[[kind]]))
  new_panel(title, position_label(predictor), shown[[3]], data, marks, join_notes(notes))
}

fitted_map <- function(predictor, values, titles, kind, notes, display) {
  report_unused_band(display)
  is_over <- is_layered(predictor, display)
  is_whole <- display$regions != "band"
  least <- least_shown_share * (is_over && is_whole)
  scale <- colour_scale(values, display$col, is_over, least, display$ylab %||% titles[2])
  if (kind == "slope" && is_whole && !is.null(scale$ends)) {
    scale$note <- c(scale$note, "This is no test: see slope_regions()")
  }
  map_panel(predictor, values, titles[1], notes, display, scale)
}

report_unused_band <- function(display) {
  if (display$asks_band && display$regions != "band" && !"none" %in% display$band) {
    inform("argument", "A map cannot draw a `band`. Add regions = \"band\" to select by it.")
  }
}

select_regions <- function(fit, predictor, values, display) {
  is_shown <- switch(
    display$regions,
    all = TRUE,
    negative = values < 0,
    positive = values > 0,
    band = {
      target <- band_target(fit, predictor, display$target)
      band <- bands_at_points(fit, predictor, display$level, display$band[1], target)[[1]]
      band$lower > 0 | band$upper < 0
    }
  )
  replace(values, !is_shown, NA)
}

describe_selection <- function(fit, predictor, display) {
  target <- band_target(fit, predictor, display$target)
  name <- band_names(display$band[1], display$level, target)
  if (target == "slope") {
    paste("Shown where the", name, "excludes zero")
  } else {
    paste0("Shown where the sign is stable (", name, "). This is not significance")
  }
}

# The slopes of one curve in several groups or classes get the same limits. The `panels` go through
# the `predictors` once for each class.
share_axes <- function(panels, predictors) {
  curve_of <- function(predictor) {
    by <- paste0(":", predictor$by$variable, predictor$by$level)
    if (is.null(predictor$by$level)) {
      predictor$label
    } else {
      substr(predictor$label, 1, nchar(predictor$label) - nchar(by))
    }
  }
  for (own in split(seq_along(panels), rep_len(vapply(predictors, curve_of, ""), length(panels)))) {
    limits <- unlist(lapply(panels[own], function(panel) panel$axes$ylim))
    for (index in own[!is.null(limits)]) {
      panels[[index]]$axes$ylim <- range(limits)
    }
  }
  panels
}
