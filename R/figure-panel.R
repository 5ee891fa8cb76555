# A plot is described once, as panels of marks, and then drawn by base graphics or by ggplot2.

plot_colours <- c(
  line = "#08519C",
  inner = "#C6DBEF",
  outer = "#EAF1F8",
  accent = "#D94801",
  guide = "grey45"
)

# `data` is what the panel shows, and the `note` explains its marks. `axes` can hold `log`, `ylim`,
# and named positions as `xticks` or `yticks`. A map has no axes.
new_panel <- function(title, xlab, ylab, data, marks, note = NULL, axes = list(), is_map = FALSE) {
  marks <- Filter(function(mark) length(mark$x) + length(mark$y) > 0, marks)
  list(
    title = title,
    xlab = xlab,
    ylab = ylab,
    data = data,
    marks = marks,
    note = note,
    axes = axes,
    is_map = is_map
  )
}

# The `kind` is "line", "points", "text", "segments" to `x1` and `y1`, a "band" from `y` to `y1`, a
# "raster" of the colours `col` in that box, or a "guide": level with one of `x` and `y`, or with
# both the diagonal. A `key` names it in the legend. The user's colours and widths go to those that
# are `main`.
plot_mark <- function(kind, x = NULL, y = NULL, ...) {
  usual <- list(
    kind = kind,
    x = x,
    y = y,
    x1 = x,
    y1 = y,
    labels = NULL,
    key = NULL,
    main = FALSE,
    rows = NULL,
    col = plot_colours[[if (kind == "guide") "guide" else "line"]],
    lty = if (kind == "guide") 2 else 1,
    lwd = if (kind == "line") 2 else 1,
    pch = 16,
    cex = 1,
    adj = 0.5,
    srt = 0
  )
  revise(usual, ...)
}

# The look of a group, which differs from the others' without colour too.
group_style <- function(index) {
  colours <- c("#08519C", "#D94801", "#009E73", "#000000", "#CC79A7", "#E69F00", "#56B4E9")
  pick <- function(values) values[(index - 1) %% length(values) + 1]
  list(col = pick(colours), pch = pick(c(1, 17, 0, 16, 4, 5, 15, 6)), lty = pick(1:6))
}

group_mark <- function(index, ...) do.call(plot_mark, c(list(..., main = TRUE), group_style(index)))

mark_settings <- c("col", "lwd", "lty", "pch", "cex")

check_mark_setting <- function(value, name) {
  is_valid <- function() {
    switch(
      name,
      col = is.matrix(grDevices::col2rgb(value)),
      lwd = ,
      cex = is.numeric(value) && !any(value < 0 | is.infinite(value), na.rm = TRUE),
      TRUE
    )
  }
  if (!is.atomic(value) || !tryCatch(is_valid(), condition = function(condition) FALSE)) {
    abort_argument(name, "a graphical parameter as in ?par", value)
  }
  value
}

# The panel with what the user has `given` for its titles and its main marks.
restyle <- function(panel, given) {
  titles <- c(main = "title", xlab = "xlab", ylab = "ylab")
  named <- intersect(names(titles), names(given))
  for (name in names(Filter(is.function, given[named]))) {
    abort_argument(name, "a string or an expression", given[[name]])
  }
  panel[titles[named]] <- given[named]
  main <- which(unlist(field_of(panel$marks, "main")))
  for (setting in intersect(mark_settings, names(given)[lengths(given) > 0])) {
    value <- check_mark_setting(given[[setting]], setting)
    for (turn in seq_along(main)) {
      rows <- panel$marks[[main[turn]]]$rows
      is_by_row <- !is.null(rows) && length(value) == nrow(panel$data)
      own <- if (is_by_row) value[rows] else rep_len(value, length(main))[turn]
      panel$marks[[main[turn]]][[setting]] <- own
    }
  }
  panel
}

# Cuts what runs beyond the panel's own `ylim`, so that it cannot reach into the legend, and puts a
# triangle where an interval was cut. Unseen points hold the axis of a facet to those limits.
cut_to_limits <- function(panel) {
  limits <- panel$axes$ylim
  if (is.null(limits)) {
    return(panel)
  }
  cut <- function(mark) {
    if (!mark$kind %in% c("band", "segments")) {
      return(list(mark))
    }
    is_level <- mark$y == mark$y1
    arrows <- function(is_cut, end, pch) {
      rows <- which(is_cut & !is_level & mark$kind == "segments")
      plot_mark(
        "points",
        mark$x[rows],
        rep(limits[end], length(rows)),
        pch = pch,
        col = mark$col,
        cex = 0.7
      )
    }
    ends <- list(arrows(mark$y < limits[1], 1, 6), arrows(mark$y1 > limits[2], 2, 2))
    is_out <- mark$kind == "segments" & (mark$y1 < limits[1] | mark$y > limits[2])
    within <- function(y) replace(pmin(pmax(y, limits[1]), limits[2]), is_out, NA)
    c(
      list(revise(mark, y = within(mark$y), y1 = within(mark$y1))),
      Filter(function(own) length(own$x) > 0, ends)
    )
  }
  first <- Find(function(mark) mark$kind != "guide", panel$marks)$x[1]
  unseen <- plot_mark("points", rep(first, 2), limits, col = "transparent")
  revise(panel, marks = c(unlist(lapply(panel$marks, cut), FALSE), list(unseen)))
}

# What the legend shows of each mark that has a key.
legend_keys <- function(marks) {
  key_of <- function(mark) {
    has_line <- mark$kind %in% c("line", "segments", "guide")
    data.frame(
      key = mark$key,
      col = grDevices::adjustcolor(mark$col[1]),
      pch = c(points = mark$pch[1], band = 15)[mark$kind],
      lty = if (has_line) line_type(mark$lty[1]) else "blank",
      size = if (mark$kind == "band") 2 else 1,
      row.names = NULL
    )
  }
  keys <- do.call(rbind, lapply(Filter(function(mark) !is.null(mark$key), marks), key_of))
  keys[!duplicated(keys$key), ]
}

line_type <- function(lty) {
  names <- c("blank", "solid", "dashed", "dotted", "dotdash", "longdash", "twodash")
  if (is.numeric(lty)) names[lty + 1] else lty
}

# The panels' data one above the other, with NA of its class where one lacks a column.
stack_panels <- function(panels) {
  tables <- lapply(panels, function(panel) {
    cbind(panel = rep(panel$title, nrow(panel$data)), panel$data)
  })
  columns <- unlist(unname(lapply(tables, as.list)), recursive = FALSE)
  columns <- columns[!duplicated(names(columns))]
  widen <- function(table) {
    absent <- setdiff(names(columns), names(table))
    table[absent] <- lapply(columns[absent], `[`, rep(NA_integer_, nrow(table)))
    table[names(columns)]
  }
  `rownames<-`(do.call(rbind, lapply(tables, widen)), NULL)
}
