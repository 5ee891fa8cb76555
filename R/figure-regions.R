# The regions that slope_regions() found, and a user's own map.

#' Plot regions, or any map
#'
#' `plot()` draws the regions that [slope_regions()] found: as shaded stretches behind the slope of
#' a curve, or in colour over a brain. `plot_map()` draws any other map in the same way, such as
#' [lesion_counts()] or a map of your own statistic.
#'
#' One region is shown on three planes through its middle. Several are shown on a row of transverse
#' slices, through the middles of the eight most probable. The subject's left is on the left.
#'
#' @inheritParams plot.rapls
#' @param x,object The result of [slope_regions()], or some of its rows. For `plot_map()`, a numeric
#'   2-D or 3-D array, an image of RNifti, or the name of a NIfTI file; 0 and `NA` are not drawn.
#' @param background What lies behind the map: an array of its shape, or an anatomical template of
#'   any resolution in its space, as the name of a NIfTI file or an image of RNifti. For regions,
#'   the default is the subjects' mean image.
#' @param ... `main` and `xlab`; for `plot_map()`, also `col`, the palette, and `ylab`, the title of
#'   the colour bar. `plot()` and `plot_map()` also take the other parameters of [plot.default()].
#' @return `x`, invisibly; `autoplot()` gives a ggplot.
#' @examples
#' d <- rapls_simulate(300, seed = 1)
#' d$y <- d$z + rowMeans(d$x[, 600:700]) / 2 + sin(1:300)
#' plot(slope_regions(rapls(y ~ z + fx(x), d)))
#' plot_map(volcano - 150, main = "Height above 150 m", ylab = "Metres")
#' @export
plot.rapls_regions <- function(x, at = NULL, at_mm = NULL, slices = NULL, background = NULL, ...) {
  draw_panels(region_panels_asked(x, at, at_mm, slices, background)$panels, ...)
  invisible(x)
}

#' @rdname plot.rapls_regions
#' @export
plot_map <- function(x, at = NULL, at_mm = NULL, slices = NULL, background = NULL, ...) {
  space <- map_space(x, "x")
  values <- read_map(x, list(shape = space$shape), "x", "a numeric array, an image, or a file")
  if (!length(dim(values)) %in% 2:3) {
    abort_argument("x", "a 2-D or 3-D array, an image of RNifti, or the name of a NIfTI file", x)
  }
  map <- new_term("x", "image", dim(values), NULL, space)
  given <- list(...)
  display <- list(at = at, at_mm = at_mm, slices = slices, background = background, col = given$col)
  check_slices_asked(display, list(map))
  values <- replace(as.double(values), !is.finite(values) | values == 0, NA)
  scale <- colour_scale(values, display$col, is_layered(map, display), 0, given$ylab %||% "")
  draw_panels(list(map_panel(map, values, "", NULL, display, scale)), ...)
  invisible(x)
}

region_panels_asked <- function(x, at = NULL, at_mm = NULL, slices = NULL, background = NULL, ...) {
  rows <- found_rows(x)
  predictor <- attr(x, "predictor")
  about <- attr(x, "about")
  display <- list(at = at, at_mm = at_mm, slices = slices, background = background)
  check_slices_asked(display, list(predictor))
  of <- if (predictor$kind == "image") "the images act" else paste(predictor$label, "acts")
  title <- paste("Where", of, "on", about$outcome)
  note <- describe_found(x)
  panel <- if (predictor$kind == "image") {
    region_map(x, rows, predictor, title, note, display)
  } else {
    data <- along_grid(predictor, list(estimate = predictor$slope, region = rows))
    data$region <- x$region[data$region]
    marks <- c(
      region_strips(x),
      list(plot_mark("guide", y = 0), curve_mark(data$position, data$estimate))
    )
    ylab <- slope_label(about$link, position_unit(predictor))
    axes <- list(ylim = range(0, data$estimate, na.rm = TRUE))
    new_panel(title, position_label(predictor), ylab, data, marks, join_notes(note), axes)
  }
  list(panels = list(panel), others = list(...))
}

region_map <- function(regions, rows, predictor, title, note, display) {
  found <- utils::head(intersect(order(regions$p.adjusted), rows), 8)
  if (length(predictor$shape) == 3 && length(found) > 0 && is.null(unlist(display[1:3]))) {
    # A region need not hold its own centre, so this is the nearest of its voxels.
    middle <- function(row) {
      voxels <- arrayInd(used_points(predictor)[which(rows == row)], predictor$shape)
      voxels[which.min(colSums((t(voxels) - colMeans(voxels))^2)), ]
    }
    middles <- t(vapply(found, middle, numeric(3)))
    if (length(found) == 1) {
      display$at <- c(middles)
    } else {
      display$slices <- sort(unique(slice_heights(middles, predictor)))
    }
  }
  is_union <- row_sources(regions)$is_union
  kinds <- paste0(ifelse(is_union, "Somewhere in a union, ", "Region, "), regions$direction)
  kinds[is.na(regions$direction)] <- NA
  scale <- list(colours = function(rows) unname(region_colours[kinds[rows]]))
  key_mark <- function(key) {
    plot_mark("points", NA_real_, NA_real_, pch = 15, col = region_colours[[key]], key = key)
  }
  panel <- map_panel(predictor, rows, title, note, display, scale)
  panel$marks <- c(panel$marks, lapply(intersect(names(region_colours), kinds), key_mark))
  names(panel$data)[names(panel$data) == "value"] <- "region"
  panel$data$region <- regions$region[panel$data$region]
  panel
}

region_colours <- c(
  "Region, positive" = "#F03B20",
  "Region, negative" = "#1F6BFF",
  "Region, mixed" = "#1FA83C",
  "Somewhere in a union, mixed" = "#A6E87A",
  "Somewhere in a union, positive" = "#FEB24C",
  "Somewhere in a union, negative" = "#7FD8FF"
)
