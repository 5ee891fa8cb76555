# Builds a ggplot from panels. Several become facets.

as_ggplot <- function(panels, ...) {
  check_installed("ggplot2", "autoplot()")
  given <- list(...)
  unknown <- setdiff(names(given), c(mark_settings, "main", "xlab", "ylab"))
  if (length(unknown) > 0) {
    abort(
      "argument",
      "autoplot() takes no ",
      ticked(unknown),
      ". Add to the ggplot that it returns."
    )
  }
  check_one_kind_of_axis(panels)
  panels <- lapply(panels, restyle, given[names(given) != "main"])
  shared <- function(field) {
    values <- unique(field_of(panels, field))
    if (length(values) == 1) values[[1]]
  }
  panels <- lapply(panels, cut_to_limits)
  strips <- make.unique(vapply(panels, facet_title, "", shared("xlab"), shared("ylab")), sep = " ")
  layers <- Map(
    function(panel, strip) lapply(panel$marks, mark_layer, factor(strip, strips)),
    panels,
    strips
  )
  sentences <- strsplit(as.character(unlist(field_of(panels, "note"))), "(?<=[.]) ", perl = TRUE)
  is_map <- isTRUE(shared("is_map"))
  ggplot2::ggplot(stack_panels(panels)) +
    unlist(layers, recursive = FALSE) +
    key_layers(legend_keys(unlist(field_of(panels, "marks"), FALSE)), panels[[1]], strips) +
    axis_scales(shared("axes")) +
    ggplot2::labs(
      title = given$main %||% shared("title"),
      caption = paste(unique(unlist(sentences)), collapse = "\n"),
      x = shared("xlab"),
      y = if (!is_map) shared("ylab")
    ) +
    (if (is_map) {
      list(ggplot2::theme_void(), ggplot2::coord_fixed(clip = "off"))
    } else {
      ggplot2::theme_bw()
    }) +
    ggplot2::theme(legend.position = "bottom") +
    if (length(panels) > 1) ggplot2::facet_wrap(~strip, scales = if (is_map) "fixed" else "free")
}

check_one_kind_of_axis <- function(panels) {
  kinds <- lapply(panels, function(panel) oldClass(Find(is.object, field_of(panel$marks, "x"))))
  if (length(unique(kinds)) > 1) {
    abort("argument", "One ggplot cannot mix dates with other axes. Ask for one `which` or `term`.")
  }
}

# Axes that the facets do not share are named in their strips.
facet_title <- function(panel, xlab, ylab) {
  own <- c(if (is.null(ylab) && !panel$is_map) panel$ylab, if (is.null(xlab)) panel$xlab)
  axes <- paste(vapply(own, toString, "")[nzchar(own)], collapse = "\nagainst ")
  trimws(paste0(panel$title, "\n", axes))
}

mapping_of <- function(...) do.call(ggplot2::aes, lapply(list(...), as.name))

mark_layer <- function(mark, strip) {
  if (mark$kind == "guide") {
    return(guide_layer(mark, strip))
  }
  if (mark$kind == "raster") {
    return(raster_layer(mark, strip))
  }
  line <- line_settings(mark)
  parts <- switch(
    mark$kind,
    line = list(ggplot2::geom_path, mapping_of(x = "x", y = "y"), line),
    segments = list(
      ggplot2::geom_segment,
      mapping_of(x = "x", y = "y", xend = "x1", yend = "y1"),
      line
    ),
    band = list(
      ggplot2::geom_ribbon,
      mapping_of(x = "x", ymin = "y", ymax = "y1"),
      list(fill = mark$col)
    ),
    points = list(
      ggplot2::geom_point,
      mapping_of(x = "x", y = "y"),
      list(colour = mark$col, shape = mark$pch, size = 2 * mark$cex)
    ),
    text = list(
      ggplot2::geom_text,
      mapping_of(x = "x", y = "y"),
      list(
        label = mark$labels,
        colour = mark$col,
        size = 3.5 * mark$cex,
        angle = mark$srt,
        hjust = mark$adj[1],
        vjust = c(mark$adj, 0.5)[2]
      )
    )
  )
  data <- data.frame(lapply(mark[c("x", "y", "x1", "y1")], unname), strip)
  do.call(parts[[1]], c(list(parts[[2]], data, na.rm = TRUE), parts[[3]]))
}

line_settings <- function(mark) {
  list(colour = mark$col, linetype = mark$lty, linewidth = 0.4 * mark$lwd)
}

guide_layer <- function(mark, strip) {
  at <- if (is.null(mark$x)) {
    list(yintercept = mark$y)
  } else if (is.null(mark$y)) {
    list(xintercept = mark$x)
  } else {
    list(intercept = 0, slope = 1)
  }
  geom <- switch(
    names(at)[1],
    yintercept = ggplot2::geom_hline,
    xintercept = ggplot2::geom_vline,
    ggplot2::geom_abline
  )
  mapping <- do.call(mapping_of, as.list(setNames(nm = names(at))))
  do.call(geom, c(list(mapping, data.frame(at, strip)), line_settings(mark)))
}

raster_layer <- function(mark, strip) {
  colours <- mark$col
  width <- (mark$x1 - mark$x) / ncol(colours)
  height <- (mark$y1 - mark$y) / nrow(colours)
  x <- mark$x + (c(col(colours)) - 0.5) * width
  y <- mark$y1 - (c(row(colours)) - 0.5) * height
  # A raster needs two pixels each way to know their size.
  size <- if (min(dim(colours)) == 1) list(width = width, height = height)
  geom <- if (is.null(size)) ggplot2::geom_raster else ggplot2::geom_tile
  do.call(
    geom,
    c(list(mapping_of(x = "x", y = "y"), data.frame(x, y, strip), fill = c(colours)), size)
  )
}

# The marks' looks are fixed, so invisible layers carry the legend.
key_layers <- function(keys, panel, strips) {
  if (is.null(keys)) {
    return(NULL)
  }
  anchor <- Find(function(mark) mark$kind != "guide", panel$marks)
  data <- data.frame(
    x = anchor$x[1],
    y = anchor$y[1],
    key = as_seen(keys$key),
    strip = as_seen(strips)[1],
    row.names = NULL
  )
  looks <- list(alpha = 1, shape = keys$pch, linetype = keys$lty, size = 2.5 * keys$size)
  list(
    ggplot2::geom_point(
      mapping_of(x = "x", y = "y", colour = "key"),
      data,
      alpha = 0,
      na.rm = TRUE
    ),
    ggplot2::geom_segment(
      mapping_of(x = "x", y = "y", xend = "x", yend = "y", colour = "key"),
      data,
      alpha = 0,
      na.rm = TRUE
    ),
    ggplot2::scale_colour_manual(
      NULL,
      values = keys$col,
      guide = ggplot2::guide_legend(override.aes = looks)
    )
  )
}

axis_scales <- function(axes) {
  scale <- function(plain, logarithmic, ticks) {
    if (!is.null(c(axes$log, ticks))) {
      (if (is.null(axes$log)) plain else logarithmic)(breaks = ticks %||% ggplot2::waiver())
    }
  }
  list(
    if (!is.null(axes$ylim)) ggplot2::coord_cartesian(ylim = axes$ylim),
    scale(ggplot2::scale_x_continuous, ggplot2::scale_x_log10, axes$xticks),
    scale(ggplot2::scale_y_continuous, ggplot2::scale_y_log10, axes$yticks)
  )
}
