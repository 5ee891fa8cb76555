# Tables and plots of a simulation study.

study_keys <- c("family", "design", "scenario", "n", "method", "fve", "engine")

method_labels <- function(study) {
  ifelse(is.na(study$fve), study$method, paste0(study$method, " ", 100 * study$fve, "%"))
}

#' @rdname rapls_study
#' @param object,x A study.
#' @param ... For `plot()`, graphical parameters. Otherwise not used.
#' @export
summary.rapls_study <- function(object, ...) {
  study <- as.data.frame(object)
  moments <- function(values, name) {
    spread <- sd(values)
    centre <- if (length(values) > 0) mean(values) else NA_real_
    moments <- list(centre, spread, spread / sqrt(length(values)))
    setNames(moments, paste0(c("mse_", "sd_", "mc_error_"), name))
  }
  rows <- lapply(split(study, as_seen(do.call(paste, study[study_keys]))), function(cell) {
    good <- cell[is.na(cell$error), ]
    data.frame(
      cell[1, study_keys],
      replicates = nrow(cell),
      failed = nrow(cell) - nrow(good),
      moments(good$ise_slope, "slope"),
      moments(good$sq_error_alpha, "alpha"),
      ncomp = median(good$ncomp),
      seconds = median(good$seconds)
    )
  })
  structure(
    do.call(rbind, c(unname(rows), make.row.names = FALSE)),
    class = c("summary.rapls_study", "data.frame")
  )
}

#' @export
print.summary.rapls_study <- function(x, digits = 3, ...) {
  table <- as.data.frame(x)
  if (!all(c(study_keys, "failed", "mc_error_slope", "mc_error_alpha") %in% names(table))) {
    return(print(table, digits = digits, ...))
  }
  number <- function(values, digits) vapply(signif(values, digits), format, "", scientific = FALSE)
  entry <- function(part, name) {
    shown <- function(prefix, digits) number(part[[paste0(prefix, name)]], digits)
    sprintf("%s (%s) [%s]", shown("mse_", digits), shown("sd_", 2), shown("mc_error_", 1))
  }
  for (part in split(table, as_seen(paste(table$family, table$design)))) {
    part <- part[order(part$scenario, part$n), ]
    heading <- paste0("Family ", part$family[1], ", ", part$design[1], " design:")
    cat(heading, "mean (standard deviation) [Monte Carlo error]\n")
    fits <- ifelse(
      part$failed > 0,
      paste(part$replicates - part$failed, "of", part$replicates),
      part$replicates
    )
    shown <- list(
      scenario = part$scenario,
      n = part$n,
      method = method_labels(part),
      fits = fits,
      "MSE(b)" = entry(part, "slope"),
      "MSE(alpha)" = entry(part, "alpha")
    )
    print(list2DF(shown), row.names = FALSE, right = FALSE, width = 120)
    cat("\n")
  }
  print_engines(table)
  invisible(x)
}

#' @export
print.rapls_study <- function(x, ...) {
  needed <- c(study_keys, "ise_slope", "sq_error_alpha", "error")
  if (nrow(x) > 10 && all(needed %in% names(x))) {
    print(summary(x), ...)
  } else {
    print(as.data.frame(x), ...)
  }
  invisible(x)
}

#' @rdname rapls_study
#' @param which String: plot the error of the `"slope"` or of `"alpha"`, with bars of two Monte
#'   Carlo errors.
#' @export
plot.rapls_study <- function(x, which = c("slope", "alpha"), ...) {
  which <- check_choice(which, "which", c("slope", "alpha"))
  table <- as.data.frame(summary(x))
  table$label <- as_seen(method_labels(table))
  table$mean <- table[[paste0("mse_", which)]]
  table$margin <- 2 * table[[paste0("mc_error_", which)]]
  if (!any(is.finite(table$mean))) {
    abort("study", "Every fit failed, so there is nothing to plot. See the column `error`.")
  }
  panels <- split(
    table,
    as_seen(paste0(table$family, ", ", table$design, ", scenario ", table$scenario))
  )
  restore <- arrange_panels(length(panels))
  on.exit(restore())
  for (title in names(panels)) {
    plot_study_panel(
      panels[[title]],
      title,
      if (which == "slope") "MSE(b)" else "MSE(alpha)",
      range(table$mean, finite = TRUE),
      ...
    )
  }
  invisible(x)
}

plot_study_panel <- function(table, title, label, limits, ...) {
  count <- nlevels(table$label)
  colours <- grDevices::palette.colors(9)[rep_len(c(6, 7, 4, 8, 2, 3, 1), count)]
  shapes <- rep_len(c(16, 17, 15, 18, 1, 2, 0), count)
  limits <- limits * c(0.7, (limits[2] / limits[1])^0.3 * 1.4)
  frame <- list(x = range(table$n) * c(0.85, 1.2), y = limits, log = "xy", xaxt = "n", las = 0)
  open_panel(c(title, "Subjects", label), frame, ...)
  graphics::axis(1, unique(table$n))
  for (index in seq_len(count)) {
    line <- table[as.integer(table$label) == index, ]
    line <- line[order(line$n), ]
    at <- line$n * 1.02^(index - (count + 1) / 2)
    graphics::segments(
      at,
      pmax(line$mean - line$margin, line$mean / 10),
      y1 = line$mean + line$margin,
      col = colours[index]
    )
    graphics::lines(at, line$mean, type = "o", col = colours[index], pch = shapes[index], lwd = 1.5)
  }
  graphics::legend(
    "topright",
    levels(table$label),
    col = colours,
    pch = shapes,
    bty = "n",
    cex = 0.8,
    ncol = 2
  )
}
