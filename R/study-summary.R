# Tables of a simulation study.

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
