# What all plots share.

plot_colours <- c(
  line = "#08519C",
  inner = "#9ECAE1",
  outer = "#DEEBF7",
  accent = "#D94801",
  guide = "grey55"
)

# Splits the device unless the user has, and returns the function that undoes it.
arrange_panels <- function(count, layout = rev(grDevices::n2mfrow(count))) {
  old <- if (count > 1 && all(graphics::par("mfrow") == 1)) graphics::par(mfrow = layout)
  function() if (!is.null(old)) graphics::par(old)
}

# Opens a panel with the `titles` of itself and its axes. The user's graphical parameters override
# those, and the `defaults`.
open_panel <- function(titles, defaults, ...) {
  usual <- list(type = "n", las = 1, main = titles[1], xlab = titles[2], ylab = titles[3])
  do.call(graphics::plot, Reduce(utils::modifyList, list(defaults, list(...)), usual))
}

# One line, shrunk if the panel is too narrow for it.
top_legend <- function(labels, ...) {
  draw <- function(cex, plot) {
    graphics::legend("top", labels, horiz = TRUE, bty = "n", cex = cex, plot = plot, ...)
  }
  draw(min(0.85, 0.95 * diff(graphics::par("usr")[1:2]) / draw(1, FALSE)$rect$w), TRUE)
}
