# Panels of a simulation study's errors.

#' @rdname rapls_study
#' @param which String: plot the error of the `"slope"`, or of `"alpha"`, the coefficient of `z`.
#' @export
plot.rapls_study <- function(x, which = c("slope", "alpha"), ...) {
  draw_panels(study_panels(x, which), ...)
  invisible(x)
}

study_panels <- function(x, which) {
  which <- check_choice(which, "which", c("slope", "alpha"))
  table <- as.data.frame(summary(x))
  data <- data.frame(
    method = as_seen(method_labels(table)),
    n = table$n,
    mse = table[[paste0("mse_", which)]],
    mc_error = table[[paste0("mc_error_", which)]]
  )
  if (!any(is.finite(data$mse))) {
    abort("study", "Every fit failed, so there is nothing to plot. See the column `error`.")
  }
  titles <- as_seen(paste0(table$family, ", ", table$design, ", scenario ", table$scenario))
  label <- if (which == "slope") "MSE(b)" else "MSE(alpha)"
  unname(Map(
    study_panel,
    split(data, titles),
    levels(titles),
    label,
    list(range(data$mse, finite = TRUE))
  ))
}

study_panel <- function(data, title, label, limits) {
  count <- nlevels(data$method)
  of_method <- function(index) {
    own <- data[as.integer(data$method) == index, ]
    own <- own[order(own$n), ]
    at <- own$n * 1.02^(index - (count + 1) / 2)
    lower <- pmax(own$mse - 2 * own$mc_error, own$mse / 10)
    colour <- group_style(index)$col
    list(
      group_mark(index, "points", at, own$mse, key = levels(data$method)[index]),
      plot_mark("line", at, own$mse, col = colour, lwd = 1),
      plot_mark("segments", at, lower, y1 = own$mse + 2 * own$mc_error, col = colour)
    )
  }
  # An empty label at each corner gives all panels one scale.
  corners <- plot_mark("text", range(data$n) * c(0.85, 1.2), limits, labels = "")
  marks <- c(unlist(lapply(seq_len(count), of_method), FALSE), list(corners))
  axes <- list(log = "xy", xticks = setNames(nm = unique(data$n)))
  new_panel(title, "Subjects", label, data, marks, "Bars: two Monte Carlo errors.", axes)
}
