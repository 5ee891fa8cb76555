# The panel of values on an image: a heat map in 2-D, and slices over a background in 3-D.

# Lightness rises throughout, so that the sign can be read in grey.
map_colours <- c("#05093A", "#1F4BC8", "#808080", "#FF9233", "#FFF9D0")

# So it does over a background, where no colour may be near a grey. These run from small to large.
layer_colours <- list(negative = c("#2E8BFF", "#3A0CE0"), positive = c("#FF5A1F", "#FFF23D"))

# Over a background, a fit's values below this share of the largest are left out.
least_shown_share <- 0.2

is_layered <- function(predictor, display) {
  length(predictor$shape) == 3 || !is.null(display$background)
}

# The `scale` has the `colours` of the `values`, and the `ends` of any colour bar.
map_panel <- function(predictor, values, title, notes, display, scale) {
  shown <- on_grid(values, predictor)
  slices <- slices_of(predictor, shown, display)
  cells <- unlist(field_of(slices, "cells"))
  slice_of <- rep(seq_along(slices), lengths(field_of(slices, "cells")))
  data <- data.frame(
    slice = unlist(field_of(slices, "caption"))[slice_of],
    voxel_table(cells, predictor),
    value = shown[cells],
    background = as.double(background_at(display$background, cells, predictor))
  )
  colours <- scale$colours(data$value)
  greys <- background_greys(data$background, is_layered(predictor, display))
  colours[is.na(colours)] <- greys[is.na(colours)]
  extents <- vapply(slices, function(slice) dim(slice$cells) * slice$steps, numeric(2))
  gap <- 0.04 * max(extents)
  lefts <- cumsum(c(0, extents[1, ] + gap))
  height <- max(extents[2, ])
  marks <- Map(
    function(slice, own, index) {
      slice_marks(slice, own, c(lefts[index], (height - extents[2, index]) / 2))
    },
    slices,
    split(colours, slice_of),
    seq_along(slices)
  )
  marks <- c(unlist(marks, FALSE), if (!is.null(scale$ends)) colour_bar(scale, max(lefts), height))
  new_panel(
    title,
    "",
    scale$title %||% "",
    data,
    marks,
    join_notes(c(notes, scale$note)),
    is_map = TRUE
  )
}

voxel_table <- function(cells, predictor) {
  table <- voxel_indices(cells, predictor)
  if (is_oriented(predictor)) {
    table[c("x", "y", "z")] <- as.data.frame(to_millimetres(as.matrix(table), predictor$space))
  }
  table
}

# The `colours` of values, which are NA below the `least_share` of the largest size, with the `ends`
# and `title` of their bar. Values of one sign get that half of the colours.
colour_scale <- function(values, palette, is_layered, least_share, title) {
  palette <- if (length(palette) > 0) check_mark_setting(palette, "col")
  limit <- max(abs(values), 0, na.rm = TRUE)
  if (limit == 0) {
    nothing <- function(values) rep(NA_character_, length(values))
    return(list(colours = nothing, title = title, note = "Nothing was found to show"))
  }
  signs <- c(-any(values < 0, na.rm = TRUE), any(values > 0, na.rm = TRUE))
  along <- function(stops, places) {
    parts <- grDevices::colorRamp(grDevices::adjustcolor(stops), space = "Lab")(places)
    grDevices::rgb(pmin(pmax(parts, 0), 255), maxColorValue = 255)
  }
  colours <- function(values) {
    is_shown <- (abs(values) >= least_share * limit & (values != 0 | !is_layered)) %in% TRUE
    places <- replace(pmin(pmax(values / limit, -1), 1), !is_shown, 0)
    found <- if (is_layered && is.null(palette)) {
      sizes <- pmax(abs(places) - least_share, 0) / (1 - least_share)
      ifelse(places < 0, along(layer_colours$negative, sizes), along(layer_colours$positive, sizes))
    } else {
      usual <- map_colours[(3 + 2 * signs[1]):(3 + 2 * signs[2])]
      stops <- c(if (length(palette) == 1) map_colours[3], palette %||% usual)
      along(stops, (places - signs[1]) / diff(signs))
    }
    replace(found, !is_shown, NA)
  }
  floor <- format(least_share * limit, digits = 2)
  note <- if (least_share > 0) paste("Sizes below", floor, "are not shown")
  list(ends = limit * signs, colours = colours, title = title, note = note)
}

# Anatomy runs from black to white. A heat map is grey where it has no colour, and white outside
# its mask.
background_greys <- function(values, is_layered) {
  known <- is.finite(values)
  if (!is_layered) {
    return(grDevices::grey(ifelse(known, 0.6, 1)))
  }
  least <- min(values[known], Inf)
  above <- values[known & values > least] - least
  share <- if (length(above) > 0) pmin((values - least) / quantile(above, 0.99), 1) else 0.3
  grDevices::grey(ifelse(known, share, 0))
}

slice_marks <- function(slice, colours, corner) {
  size <- dim(slice$cells)
  far <- corner + size * slice$steps
  pixels <- t(matrix(colours, size[1]))[size[2]:1, , drop = FALSE]
  cross <- corner + (slice$cross - 0.5) * slice$steps
  label <- function(x, y, labels, col = "black", ...) {
    plot_mark("text", x, y, labels = labels, col = col, cex = 0.85, ...)
  }
  c(
    list(
      plot_mark("raster", corner[1], corner[2], x1 = far[1], y1 = far[2], col = pixels),
      label((corner[1] + far[1]) / 2, corner[2], slice$caption, adj = c(0.5, 1.6))
    ),
    if (!is.null(slice$cross)) {
      ends <- list(
        c(corner[1], cross[1]),
        c(cross[2], corner[2]),
        x1 = c(far[1], cross[1]),
        y1 = c(cross[2], far[2])
      )
      list(do.call(plot_mark, c("segments", ends, col = "#4DD24D", lty = 3, lwd = 0.5)))
    },
    Map(
      function(side, x, adj) label(x, far[2], side, "white", adj = c(adj, 1.4)),
      slice$sides,
      c(corner[1], far[1])[seq_along(slice$sides)],
      c(-0.4, 1.4)[seq_along(slice$sides)]
    )
  )
}

colour_bar <- function(scale, left, height) {
  width <- 0.02 * max(min(left, 4 * height), 2 * height)
  colours <- scale$colours(seq(scale$ends[2], scale$ends[1], length.out = 201))
  ends <- vapply(scale$ends, format, "", digits = 2)
  label <- function(x, y, labels, ...) {
    plot_mark("text", x, y, labels = labels, col = "black", cex = 0.75, ...)
  }
  list(
    plot_mark(
      "raster",
      left,
      0,
      x1 = left + width,
      y1 = height,
      col = matrix(replace(colours, is.na(colours), "grey50"), 201, 2)
    ),
    label(left + width / 2, 0, ends[1], adj = c(0.5, 1.5)),
    label(left + width / 2, height, ends[2], adj = c(0.5, -0.5)),
    label(left + 1.3 * width, height / 2, if (all(scale$ends != 0)) "0" else "", adj = 0),
    label(left + 3.5 * width, height / 2, scale$title, srt = 90)
  )
}
