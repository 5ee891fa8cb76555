# Draws panels with base graphics.

# Splits the device unless the user has. `...` are graphical parameters.
draw_panels <- function(panels, ..., layout = rev(grDevices::n2mfrow(length(panels)))) {
  if (length(panels) > 1 && all(graphics::par("mfrow") == 1)) {
    old <- graphics::par(mfrow = layout)
    on.exit(graphics::par(old))
  }
  given <- list(...)
  for (panel in panels) {
    others <- given[!names(given) %in% c(mark_settings, "main", "xlab", "ylab")]
    draw_panel(cut_to_limits(restyle(panel, given)), others)
  }
}

draw_panel <- function(panel, given) {
  # Other panels keep their margins, so that users can draw on them.
  if (panel$is_map || !is.null(panel$axes$yticks)) {
    old <- graphics::par(mar = if (panel$is_map) c(2, 0.5, 3.5, 0.5) else c(4.5, 7.5, 4.5, 1))
    on.exit(graphics::par(old))
  }
  keys <- legend_keys(panel$marks)
  columns <- legend_columns(keys)
  do.call(graphics::plot, utils::modifyList(panel_frame(panel, NROW(keys) / columns), given), TRUE)
  for (side in 1:2) {
    ticks <- panel$axes[[c("xticks", "yticks")[side]]]
    if (!is.null(ticks)) graphics::axis(side, ticks, names(ticks), las = 1)
  }
  lapply(panel$marks, draw_mark)
  if (!is.null(panel$note)) {
    draw_note(panel$note)
  }
  if (panel$is_map) {
    graphics::title(xlab = panel$xlab, line = 0.5)
  }
  # The user's own limits leave the legend no room.
  is_cut <- !is.null(given$ylim)
  if (NROW(keys) > 0) {
    style <- c(as.list(keys[c("col", "pch", "lty")]), list(pt.cex = keys$size, lwd = 1.5))
    box <- if (is_cut) list(bg = "white", box.col = NA) else list(bty = "n")
    labels <- paste0(keys$key, "   ")
    size <- fitting_size(labels, graphics::par("pin")[1] - 0.35 * graphics::par("cex"), 0.8)
    do.call(graphics::legend, c(list("top", labels, ncol = columns, cex = size), style, box))
  }
  if (is_cut) {
    graphics::box()
  }
}

# On two lines, where one would be too small to read.
draw_note <- function(note) {
  inches <- heading_width()
  is_long <- fitting_size(note, inches, 0.75) < 0.65
  lines <- if (is_long) strwrap(note, nchar(note) / 2 + 10) else note
  size <- fitting_size(lines, inches, if (is_long) 0.65 else 0.75)
  at <- 0.15 + 0.65 * (length(lines) - seq_along(lines))
  graphics::mtext(lines, line = at, cex = size * graphics::par("cex"), col = "grey25")
}

# As many as fit side by side.
legend_columns <- function(keys) {
  width <- max(graphics::strwidth(c("", keys$key), "inches", 0.8)) + 0.55 * graphics::par("cex")
  max(1, min(NROW(keys), graphics::par("pin")[1] %/% width))
}

# Headings are centred on the plot, and can reach into its narrower margin.
heading_width <- function() graphics::par("pin")[1] + 1.8 * min(graphics::par("mai")[c(2, 4)])

fitting_size <- function(text, inches, usual) {
  min(usual, max(0.4, inches / max(graphics::strwidth(text, "inches"), 1e-9)))
}

# The arguments that open the panel, with room above for the legend's `rows`.
panel_frame <- function(panel, rows) {
  span <- function(fields) {
    values <- unlist(lapply(panel$marks, function(mark) lapply(mark[fields], as.double)))
    if (any(is.finite(values))) range(values, finite = TRUE) else c(0, 0)
  }
  x <- span(c("x", "x1"))
  dated <- Find(is.object, field_of(panel$marks, "x"))
  y <- panel$axes$ylim %||% span(c("y", "y1"))
  share <- min(
    0.4,
    (rows > 0) * (ceiling(rows) + 0.5) * 0.8 * graphics::par("csi") / graphics::par("pin")[2]
  )
  room <- share / (1 - share)
  y[2] <- if (is.null(panel$axes$log)) y[2] + room * diff(y) else y[2] * (y[2] / y[1])^room
  inches <- graphics::par("fin") - c(0.6, 0.4)
  frame <- list(
    x = `attributes<-`(x, attributes(unname(dated[0]))),
    y = y,
    type = "n",
    main = panel$title,
    cex.main = fitting_size(panel$title, heading_width() / 1.2, 1.2)
  )
  if (panel$is_map) {
    return(c(frame, asp = 1, axes = FALSE, xlab = "", ylab = ""))
  }
  c(
    frame,
    panel[c("xlab", "ylab")],
    cex.lab = min(fitting_size(panel$xlab, inches[1], 1), fitting_size(panel$ylab, inches[2], 1)),
    log = panel$axes$log,
    xaxt = if (!is.null(panel$axes$xticks)) "n",
    yaxt = if (!is.null(panel$axes$yticks)) "n"
  )
}

draw_mark <- function(mark) {
  line <- mark[c("col", "lty", "lwd")]
  box <- unname(mark[c("x", "y", "x1", "y1")])
  switch(
    mark$kind,
    line = do.call(graphics::lines, c(mark[c("x", "y")], line)),
    points = do.call(graphics::points, mark[c("x", "y", "col", "pch", "cex", "lwd")]),
    text = do.call(
      graphics::text,
      c(mark[c("x", "y", "labels", "col", "cex", "adj", "srt")], xpd = NA),
      TRUE
    ),
    segments = do.call(graphics::segments, c(box, line)),
    raster = do.call(graphics::rasterImage, c(list(mark$col), box, interpolate = FALSE)),
    band = shade_band(mark),
    guide = if (is.null(mark$x) || is.null(mark$y)) {
      do.call(graphics::abline, c(list(h = mark$y, v = mark$x), line))
    } else {
      do.call(graphics::abline, c(list(0, 1), line))
    }
  )
}

shade_band <- function(mark) {
  known <- !is.na(mark$y)
  for (run in split(which(known), cumsum(!known)[known])) {
    outline <- c(mark$y[run], rev(mark$y1[run]))
    edges <- graphics::par("usr")[3:4]
    outline[is.infinite(outline)] <- edges[1 + (outline[is.infinite(outline)] > 0)]
    graphics::polygon(mark$x[c(run, rev(run))], outline, col = mark$col, border = NA)
  }
}
