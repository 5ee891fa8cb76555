# Panels of what a fit has at each point of a curve or an image: its slope, pattern or importance.

outcome_name <- function(fit) {
  name <- deparse1(formula(fit)[[2]])
  if (as_family(fit$family)$has_times) "the hazard" else name
}

# What the linear predictor measures.
link_label <- function(fit) {
  family <- as_family(fit$family)
  if (family$link == "identity") {
    return(outcome_name(fit))
  }
  usual <- c(logit = "log odds", log = "log mean", inverse = "inverse mean")[family$link]
  family$scale_name %||% if (is.na(usual)) family$link else unname(usual)
}

grid_panel <- function(fit, index, kind, view) {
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
      paste0("Slope: ", link_label(fit), " per unit and ", per)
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
  title <- paste0(sprintf(shown[[2]], of, outcome_name(fit)), view$suffix)
  selected <- select_regions(fit, predictor, values, view)
  notes <- c(
    if (fit$ncomp == 0) "No component was chosen, so all is zero",
    if (view$regions == "band") describe_selection(fit, predictor, view)
  )
  if (is_image) {
    return(map_panel(predictor, selected, c(title, view$ylab %||% shown[[3]]), notes, view))
  }
  if (kind == "slope") {
    return(slope_panel(fit, index, selected, c(title, shown[[3]]), notes, view))
  }
  data <- setNames(along_grid(predictor, list(selected)), c("position", kind))
  guide <- new_mark("guide", y = as.double(kind == "vip"), key = if (kind == "vip") "Average")
  marks <- list(guide, curve_mark(data$position, data[[kind]]))
  new_panel(title, position_label(predictor), shown[[3]], data, marks, join_notes(notes))
}

join_notes <- function(notes) if (length(notes) > 0) paste0(notes, ".", collapse = " ")

position_unit <- function(predictor) {
  grid <- predictor$grid
  if (inherits(grid, "difftime")) {
    return(sub("s$", "", units(grid)))
  }
  dated <- c(Date = "day", POSIXct = "second")[class(grid)[1]]
  if (is.na(dated)) predictor[["grid_name"]] %||% "unit of position" else unname(dated)
}

position_label <- function(predictor) {
  grid <- predictor$grid
  name <- predictor[["grid_name"]] %||% if (is.object(grid)) "Time" else "Position"
  paste0(name, if (inherits(grid, "difftime")) paste0(" (", units(grid), ")"))
}

# A table of `columns` of values at the points, in the order of their positions.
along_grid <- function(predictor, columns) {
  grid <- if (inherits(predictor$grid, "difftime")) as.double(predictor$grid) else predictor$grid
  table <- data.frame(position = grid, lapply(columns, on_grid, predictor))
  `rownames<-`(table[order(grid), ], NULL)
}

curve_mark <- function(x, y) new_mark(if (length(x) > 1) "line" else "points", x, y, main = TRUE)

select_regions <- function(fit, predictor, values, view) {
  is_shown <- switch(
    view$regions,
    all = TRUE,
    negative = values < 0,
    positive = values > 0,
    band = {
      target <- band_target(fit, predictor, view$target)
      band <- bands_at_points(fit, predictor, view$level, view$band[1], target)[[1]]
      band$lower > 0 | band$upper < 0
    }
  )
  replace(values, !is_shown, NA)
}

band_names <- function(types, level, target) {
  paste0(100 * level, "% ", types, if (target == "slope") " band" else " variability")
}

describe_selection <- function(fit, predictor, view) {
  name <- band_names(view$band[1], view$level, band_target(fit, predictor, view$target))
  paste("Shown where the", name, "excludes zero")
}

slope_panel <- function(fit, index, values, titles, notes, view) {
  predictor <- fit$predictors[[index]]
  target <- band_target(fit, predictor, view$target)
  is_usual <- has_band(fit, target) && (target == "slope" || fit$ncomp > 0)
  types <- if (is_usual || view$asks_band) intersect(c("simultaneous", "pointwise"), view$band)
  bands <- if (length(types) > 0) bands_at_points(fit, predictor, view$level, types, target)
  limits <- unlist(lapply(bands, `[`, c("lower", "upper")), FALSE)
  names(limits) <- if (length(bands) > 0) {
    paste0(
      rep(if (length(bands) > 1) c("simultaneous_", "") else "", each = 2),
      c("lower", "upper")
    )
  }
  data <- along_grid(predictor, c(list(estimate = values), limits))
  parts <- if (length(bands) > 0 && target == "slope") part_means(fit, index, view$level)
  # A band many times as wide as the estimate would flatten it.
  reach <- 3 * max(abs(c(predictor$slope, parts$estimate)), na.rm = TRUE)
  reach <- if (reach > 0 && is.null(view$ylim)) reach else Inf
  cut <- function(values) if (!is.null(values)) pmin(pmax(values, -reach), reach)
  shade <- function(turn) {
    ends <- lapply(data[2 * turn + 1:2], cut)
    colour <- plot_colours[[if (turn < length(bands)) "outer" else "inner"]]
    key <- band_names(types[turn], view$level, target)
    new_mark("band", data$position, ends[[1]], y1 = ends[[2]], col = colour, key = key)
  }
  marks <- c(
    lapply(seq_along(bands), shade),
    list(new_mark("guide", y = 0), curve_mark(data$position, data$estimate)),
    part_marks(parts, cut)
  )
  notes <- c(
    notes,
    if (!is.null(parts)) {
      paste0("Bars: mean slope over each fifth, with its ", 100 * view$level, "% interval")
    },
    if (any(abs(c(unlist(limits), parts$lower, parts$upper, 0)) > reach, na.rm = TRUE)) {
      "Limits are cut off"
    }
  )
  new_panel(titles[1], position_label(predictor), titles[2], data, marks, join_notes(notes))
}

# The mean slope over each fifth of the points, which the data can tell where they tell no point's.
part_means <- function(fit, index, level) {
  predictor <- fit$predictors[[index]]
  if (point_count(predictor) < 10) {
    return(NULL)
  }
  parts <- ceiling(
    5 * rank(at_points(as.double(predictor$grid), predictor)) / point_count(predictor)
  )
  labels <- replace(numeric(predictor$shape), used_points(predictor), parts)
  effects <- slope_effect(fit, labels, index, level)
  weights <- rep_len(predictor$quadrature, length(parts)) * !is.na(predictor$centre)
  positions <- along_grid(predictor, list(part = parts))
  middle <- function(part) {
    own <- positions$position[positions$part %in% part]
    own[ceiling(length(own) / 2)]
  }
  means <- effects[c("estimate", "lower", "upper")] / c(rowsum(weights, parts))
  data.frame(position = do.call(c, lapply(1:5, middle)), means)
}

part_marks <- function(parts, cut) {
  if (is.null(parts)) {
    return(NULL)
  }
  is_clear <- (parts$lower > 0 | parts$upper < 0) %in% TRUE
  dot <- function(rows, ...) {
    new_mark("points", parts$position[rows], parts$estimate[rows], cex = 1.3, ...)
  }
  list(
    new_mark("segments", parts$position, cut(parts$lower), y1 = cut(parts$upper), col = "grey15"),
    dot(!is_clear, pch = 1, col = "grey15", key = "Could be zero"),
    dot(is_clear, pch = 17, col = plot_colours[["accent"]], key = "Not zero")
  )
}
