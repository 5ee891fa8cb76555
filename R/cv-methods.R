# Scores, tables and plots of held-out predictions.

#' @rdname rapls_cv
#' @param object,x The result of `rapls_cv()` or `rapls_compare()`.
#' @export
summary.rapls_compare <- function(object, ...) {
  link <- cbind(object$link, object$baseline)
  used <- which(object$weights > 0)
  count <- max(object$folds, na.rm = TRUE)
  scores <- lapply(seq_len(ncol(link)), function(method) {
    held_out_scores(
      object$y[used],
      link[used, method],
      object$weights[used],
      object$family,
      object$binary
    )
  })
  table <- data.frame(
    method = names(object$engines),
    engine = unname(object$engines),
    do.call(rbind, scores),
    seconds = unname(object$seconds)
  )
  folds <- if (count == length(used)) {
    "Leave-one-out"
  } else {
    paste0(count, "-fold")
  }
  heading <- paste0(
    folds,
    " cross-validation of ",
    count_of(length(used), "subject"),
    ", with ",
    object$tuning,
    " tuning"
  )
  structure(
    table,
    heading = heading,
    notes = object$notes,
    class = c("summary.rapls_compare", "data.frame")
  )
}

held_out_scores <- function(y, link, weights, family, is_binary) {
  mean <- family$linkinv(link)
  average <- function(values, weights) {
    centre <- sum(weights * values) / sum(weights)
    c(centre, sqrt(sum((weights * (values - centre))^2) / (1 - 1 / length(values))) / sum(weights))
  }
  deviance <- average(row_deviances(family, y, mean, weights), rep(1, length(y)))
  if (is_binary) {
    scores <- c(deviance, average((mean > 0.5) == y, weights), area_under_roc(y, link, weights))
    return(setNames(
      scores,
      c("deviance", "deviance_se", "accuracy", "accuracy_se", "auc", "auc_se")
    ))
  }
  squared <- average((y - mean)^2, weights)
  rmse <- sqrt(squared[1])
  c(
    deviance = deviance[1],
    deviance_se = deviance[2],
    rmse = rmse,
    rmse_se = squared[2] / max(2 * rmse, .Machine$double.xmin)
  )
}

# The area, and DeLong's standard error.
area_under_roc <- function(y, score, weights) {
  if (anyNA(score)) {
    return(c(NA_real_, NA_real_))
  }
  level <- match(score, sort(unique(score)))
  # For each subject of one class, the weighted share of the other class that scores lower.
  share_below <- function(class) {
    other <- c(rowsum(weights * (y != class), level))
    ((cumsum(other) - other / 2) / sum(other))[level[y == class]]
  }
  cases <- share_below(1)
  controls <- share_below(0)
  c(
    weighted.mean(cases, weights[y == 1]),
    sqrt(var(cases) / length(cases) + var(controls) / length(controls))
  )
}

score_names <- function(table) intersect(c("deviance", "rmse", "accuracy", "auc"), names(table))

#' @export
print.summary.rapls_compare <- function(x, digits = 3, ...) {
  table <- as.data.frame(x)
  if (is.null(attr(x, "heading"))) {
    return(print(table, digits = digits, ...))
  }
  with_error <- function(name) {
    number <- function(values) {
      formatC(values, format = "f", digits = decimals_for(table[[name]], digits))
    }
    paste0(number(table[[name]]), " (", number(table[[paste0(name, "_se")]]), ")")
  }
  cat(attr(x, "heading"), "; standard errors in brackets\n\n", sep = "")
  scores <- lapply(setNames(nm = score_names(table)), with_error)
  print(
    data.frame(table["method"], scores, seconds = round(table$seconds, 2)),
    row.names = FALSE
  )
  cat("\n")
  print_engines(table)
  print_notes(attr(x, "notes"))
  invisible(x)
}

# The decimals that show the smallest of `values` to `digits` significant ones.
decimals_for <- function(values, digits) {
  smallest <- min(abs(values[is.finite(values) & values != 0]), Inf)
  min(max(digits - 1 - floor(log10(smallest)), 0), 20)
}

#' @export
print.rapls_compare <- function(x, ...) {
  print(summary(x), ...)
  invisible(x)
}

#' @export
as.data.frame.rapls_compare <- function(x, ...) as.data.frame(summary(x))

#' @rdname rapls_cv
#' @param which Strings: the scores to plot, with bars of two standard errors; by default, all.
#' @export
plot.rapls_compare <- function(x, which = NULL, ...) {
  table <- as.data.frame(x)
  which <- vapply(
    as.list(which %||% score_names(table)),
    check_choice,
    "",
    "which",
    score_names(table)
  )
  restore <- arrange_panels(length(which), c(1, length(which)))
  old <- graphics::par(mar = c(4.5, 7.5, 3, 1))
  on.exit({
    graphics::par(old)
    restore()
  })
  titles <- c(deviance = "Deviance", rmse = "RMSE", accuracy = "Accuracy", auc = "AUC")
  rows <- rev(seq_len(nrow(table)))
  colours <- plot_colours[ifelse(table$method == "covariates", "guide", "line")]
  for (name in which) {
    values <- table[[name]]
    margin <- 2 * table[[paste0(name, "_se")]]
    limits <- range(values, values - margin, values + margin, finite = TRUE)
    label <- paste(if (name %in% c("accuracy", "auc")) "Higher" else "Lower", "is better")
    open_panel(
      list(
        x = limits,
        y = c(0.5, nrow(table) + 0.5),
        yaxt = "n",
        xlab = label,
        ylab = "",
        main = titles[[name]]
      ),
      ...
    )
    graphics::axis(2, rows, table$method, las = 1)
    graphics::abline(v = values[nrow(table)], col = plot_colours["guide"], lty = 2)
    graphics::segments(values - margin, rows, values + margin, col = colours, lwd = 2)
    graphics::points(values, rows, pch = 16, col = colours)
  }
  invisible(x)
}
