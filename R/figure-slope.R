# The panel of a curve's slope, with what the data can tell of it.

slope_panel <- function(fit, index, values, titles, notes, display) {
  predictor <- fit$predictors[[index]]
  target <- band_target(fit, predictor, display$target)
  types <- band_types(fit, target, display)
  bands <- if (length(types) > 0) bands_at_points(fit, predictor, display$level, types, target)
  data <- along_grid(predictor, c(list(estimate = values), band_columns(bands)))
  # A band that is wider than the slope's range would fill the panel, and show nothing.
  is_narrow <- function(band) {
    isTRUE(mean(band$upper - band$lower) <= diff(range(0, predictor$slope)))
  }
  is_drawn <- display$asks_band | vapply(bands, is_narrow, TRUE)
  has_effects <- length(bands) > 0 && target == "slope"
  parts <- if (has_effects) part_means(fit, index, display$level)
  regions <- if (has_effects && !has_images(fit) && display$level <= 0.999) {
    slope_regions(fit, NULL, index, display$level)
  }
  shade <- function(turn) {
    ends <- data[2 * turn + 1:2]
    colour <- plot_colours[[if (turn < length(bands)) "outer" else "inner"]]
    key <- band_names(types[turn], display$level, target)
    plot_mark("band", data$position, ends[[1]], y1 = ends[[2]], col = colour, key = key)
  }
  marks <- c(
    if (!is.null(regions)) region_strips(regions),
    lapply(which(is_drawn), shade),
    list(plot_mark("guide", y = 0), curve_mark(data$position, data$estimate)),
    part_marks(parts, display$level)
  )
  note <- c(notes, if (!is.null(regions)) describe_found(regions))
  axes <- list(ylim = if (is.null(display$ylim)) slope_limits(predictor$slope, parts, marks))
  new_panel(titles[1], position_label(predictor), titles[2], data, marks, join_notes(note), axes)
}

# Limits many times as wide as the slope would flatten it.
slope_limits <- function(slope, parts, marks) {
  is_clear <- (parts$lower > 0 | parts$upper < 0) %in% TRUE
  reach <- 3 * max(abs(c(slope, parts$estimate[is_clear])))
  whole <- range(0, unlist(lapply(marks, `[`, c("y", "y1"))), finite = TRUE)
  if (reach > 0) pmin(pmax(whole, -reach), reach) else whole
}

# A band that the fit lacks is drawn only if asked for, which then says why it cannot be.
band_types <- function(fit, target, display) {
  is_usual <- has_band(fit, target) && (target == "slope" || fit$ncomp > 0)
  if (is_usual || display$asks_band) intersect(c("simultaneous", "pointwise"), display$band)
}

# Of two bands, the first is the simultaneous one.
band_columns <- function(bands) {
  names <- c("simultaneous_lower", "simultaneous_upper", "lower", "upper")
  columns <- as.list(unlist(lapply(bands, `[`, c("lower", "upper")), recursive = FALSE))
  setNames(columns, utils::tail(names, length(columns)))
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
  means <- effects[c("estimate", "lower", "upper")] / c(rowsum(known_weights(predictor), parts))
  spans <- do.call(rbind, lapply(1:5, function(part) stretches(predictor, parts == part)))
  # A mask can cut a fifth into several stretches.
  cbind(spans, means[parts[spans$point], ])
}

part_marks <- function(parts, level) {
  if (is.null(parts)) {
    return(NULL)
  }
  middle <- parts$from + (parts$to - parts$from) / 2
  key <- paste0("Mean over a fifth, bias-corrected, ", 100 * level, "% interval")
  list(
    plot_mark("segments", middle, parts$lower, y1 = parts$upper, col = "grey15"),
    plot_mark(
      "segments",
      parts$from,
      parts$estimate,
      x1 = parts$to,
      col = "grey15",
      lwd = 2,
      key = key
    )
  )
}

# The runs of neighbouring points that are `inside`: `from` and `to` halfway to the next point, and
# the first `point` of each.
stretches <- function(predictor, inside) {
  table <- along_grid(predictor, list(point = seq_along(inside)))
  position <- table$position
  edges <- c(position[1], position[-1] - diff(position) / 2, position[length(position)])
  turns <- diff(c(FALSE, inside[table$point] %in% TRUE, FALSE))
  data.frame(
    from = edges[turns == 1],
    to = edges[turns == -1],
    point = table$point[which(turns == 1)]
  )
}

# A strip through the whole panel for each stretch of the `regions` that were found.
region_strips <- function(regions) {
  directions <- regions$direction[found_rows(regions)]
  strips <- function(direction, colour) {
    spans <- stretches(attr(regions, "predictor"), directions %in% direction)
    key <- paste("Holds a", direction, "effect")
    strip <- function(row) {
      ends <- c(spans$from[row], spans$to[row])
      plot_mark("band", ends, c(-Inf, -Inf), y1 = c(Inf, Inf), col = colour, key = key)
    }
    lapply(seq_len(nrow(spans)), strip)
  }
  c(strips("positive", "#FDD0A2"), strips("negative", "#D3CCEC"), strips("mixed", "#C7E9C0"))
}

# A table of `columns` of values at the points, in the order of their positions.
along_grid <- function(predictor, columns) {
  grid <- if (inherits(predictor$grid, "difftime")) as.double(predictor$grid) else predictor$grid
  table <- data.frame(position = grid, lapply(columns, on_grid, predictor))
  `rownames<-`(table[order(grid), ], NULL)
}

curve_mark <- function(x, y) plot_mark(if (length(x) > 1) "line" else "points", x, y, main = TRUE)
