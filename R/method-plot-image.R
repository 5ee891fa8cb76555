# Maps of values on an image: a heat map in 2-D, and three slices over the mean image in 3-D.

plot_image <- function(fit, predictor, values, title, view, ...) {
  shown <- on_grid(select_regions(fit, predictor, values, view), predictor)
  limit <- max(abs(values), .Machine$double.xmin, na.rm = TRUE)
  background <- on_grid(predictor$by$centre %||% predictor$centre, predictor)
  slices <- if (length(predictor$shape) == 2) {
    list(list(map = shown, background = background, steps = voxel_steps(predictor)))
  } else {
    cross_sections(shown, background, predictor, check_voxel(view$at, shown))
  }
  extents <- vapply(slices, function(slice) dim(slice$map) * slice$steps, numeric(2))
  gap <- 0.1 * max(extents)
  lefts <- cumsum(c(gap, extents[1, ] + gap))
  right <- lefts[length(lefts)]
  height <- max(extents[2, ])
  old <- graphics::par(mar = c(1, 1, 3, 1))
  on.exit(graphics::par(old))
  frame <- list(x = c(0, 1.16 * right + gap), y = c(-gap, height + gap), asp = 1, axes = FALSE)
  open_panel(c(title, "", ""), frame, ...)
  for (index in seq_along(slices)) {
    corner <- c(lefts[index], (height - extents[2, index]) / 2)
    draw_slice(
      slices[[index]],
      corner,
      extents[, index],
      limit,
      range(background, finite = TRUE),
      -gap / 2
    )
  }
  draw_colour_bar(right, 0.025 * right, height, limit)
}

select_regions <- function(fit, predictor, values, view) {
  is_shown <- switch(
    view$regions,
    all = TRUE,
    negative = values < 0,
    positive = values > 0,
    band = {
      target <- band_target(fit, predictor, view$target)
      band <- bands_at_points(fit, predictor, view$level, view$band, target)[[1]]
      band$lower > 0 | band$upper < 0
    }
  )
  replace(values, !is_shown, NA)
}

check_voxel <- function(at, shown) {
  shape <- dim(shown)
  if (is.null(at)) {
    return(
      if (all(is.na(shown))) ceiling(shape / 2) else drop(arrayInd(which.max(abs(shown)), shape))
    )
  }
  if (!is.numeric(at) || length(at) != 3 || !isTRUE(all(at == round(at) & at >= 1 & at <= shape))) {
    abort_argument("at", paste("the three indices of a voxel within", by_sizes(shape)), at)
  }
  at
}

# The slices through `at`: transverse, coronal and sagittal, with the subject's left on the left.
# Without a known orientation, they follow the array's axes and their sides are not marked.
cross_sections <- function(shown, background, predictor, at) {
  oriented <- isTRUE(predictor$space$oriented)
  directions <- if (oriented) axis_directions(predictor$space$affine) else 1:3
  steps <- voxel_steps(predictor)
  # The voxel axes that run right, anterior and superior, and each one's indices in that direction.
  axes <- order(abs(directions))
  indices <- Map(
    function(size, direction) if (direction < 0) size:1 else 1:size,
    dim(shown),
    directions
  )
  section <- function(normal) {
    across <- axes[-normal]
    cut <- function(volume) {
      plane <- do.call(
        `[`,
        c(list(volume), replace(indices, axes[normal], at[axes[normal]]), drop = FALSE)
      )
      matrix(aperm(plane, c(across, axes[normal])), dim(volume)[across[1]])
    }
    index <- paste(c("i", "j", "k")[axes[normal]], "=", at[axes[normal]])
    list(
      map = cut(shown),
      background = cut(background),
      steps = steps[across],
      cross = mapply(match, at[across], indices[across]),
      caption = if (oriented) {
        paste0(c("Sagittal", "Coronal", "Transverse")[normal], ", ", index)
      } else {
        index
      },
      sides = if (oriented) list(c("P", "A"), c("L", "R"), c("L", "R"))[[normal]]
    )
  }
  lapply(3:1, section)
}

voxel_steps <- function(predictor) vapply(lattice_axes(predictor), `[`, 0, 1)

diverging_colours <- function(values, limit) {
  grDevices::colorRamp(c("#053061", "#4393C3", "#F7F7F7", "#D6604D", "#67001F"), space = "Lab")(
    (values / limit + 1) / 2
  )
}

# Values fade into the grey mean image as they near zero; a heat map has no background to show.
slice_raster <- function(slice, limit, background_range) {
  grey <- 40 +
    170 *
      (c(slice$background) - background_range[1]) /
      max(diff(background_range), .Machine$double.xmin)
  opacity <- if (is.null(slice$cross)) 1 else pmin(1, (2 * abs(c(slice$map)) / limit)^2)
  mixed <- opacity * diverging_colours(c(slice$map), limit) + (1 - opacity) * grey
  hidden <- is.na(c(slice$map))
  mixed[hidden, ] <- grey[hidden]
  mixed[is.na(mixed)] <- if (is.null(slice$cross)) 255 else 0
  colours <- matrix(grDevices::rgb(pmin(pmax(mixed, 0), 255), maxColorValue = 255), nrow(slice$map))
  t(colours)[rev(seq_len(ncol(colours))), , drop = FALSE]
}

draw_slice <- function(slice, corner, extent, limit, background_range, caption_height) {
  far <- corner + extent
  graphics::rasterImage(
    slice_raster(slice, limit, background_range),
    corner[1],
    corner[2],
    far[1],
    far[2],
    interpolate = FALSE
  )
  graphics::rect(corner[1], corner[2], far[1], far[2], border = plot_colours["guide"])
  middle <- corner + extent / 2
  if (is.null(slice$cross)) {
    graphics::text(middle[1], corner[2], paste("i = 1 to", nrow(slice$map)), pos = 1, cex = 0.85)
    return(graphics::text(
      corner[1],
      middle[2],
      paste("j = 1 to", ncol(slice$map)),
      srt = 90,
      adj = c(0.5, -0.8),
      cex = 0.85
    ))
  }
  cross <- corner + (slice$cross - 0.5) * slice$steps
  graphics::segments(
    c(corner[1], cross[1]),
    c(cross[2], corner[2]),
    c(far[1], cross[1]),
    c(cross[2], far[2]),
    col = "white",
    lty = 3,
    lwd = 0.6
  )
  for (side in seq_along(slice$sides)) {
    graphics::text(
      c(corner[1], far[1])[side],
      far[2],
      slice$sides[side],
      adj = c(c(-0.4, 1.4)[side], 1.4),
      col = "white",
      font = 2
    )
  }
  graphics::text(middle[1], caption_height, slice$caption, cex = 0.85, xpd = NA)
}

draw_colour_bar <- function(left, width, height, limit) {
  colours <- grDevices::rgb(diverging_colours(seq(1, -1, length.out = 101), 1), maxColorValue = 255)
  graphics::rasterImage(matrix(colours), left, 0, left + width, height)
  graphics::text(
    left + width,
    c(0, 0.5, 1) * height,
    c(format(-limit, digits = 2), "0", format(limit, digits = 2)),
    pos = 4,
    cex = 0.8,
    xpd = NA
  )
}
