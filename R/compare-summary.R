# Scores and tables of held-out predictions.

#' @rdname rapls_cv
#' @param object,x The result of `rapls_cv()` or `rapls_compare()`.
#' @param times Numbers: for survival times, the horizons of the Brier score and the calibration
#'   intercept. The plots take one.
#' @param level Number between 0 and 1: the level of the intervals.
#' @export
summary.rapls_compare <- function(object, ..., times = NULL, level = 0.95) {
  chkDots(...)
  outcome <- scored_outcome(object)
  times <- check_horizons(times, outcome)
  level <- check_level(level)
  measures <- lapply(setNames(nm = names(object$engines)), function(method) {
    all_measures(outcome, held_out_predictions(object, method, times), times)
  })
  # Without covariates, only the folds make that model's predictions differ.
  if (length(unique(object$patterns[which(object$weights > 0)])) == 1) {
    measures$covariates$calibration_slope <- no_measure()
  }
  rows <- lapply(measures, function(own) {
    differences <- Map(difference_of, own, measures$covariates)
    differences <- measure_table(differences, outcome, level, is_difference = TRUE)
    by_horizon(measure_table(own, outcome, level), differences)
  })
  of_methods <- function(values) rep(unname(values), each = max(length(times), 1))
  table <- data.frame(
    method = of_methods(names(object$engines)),
    engine = of_methods(object$engines),
    do.call(rbind, unname(rows)),
    seconds = of_methods(object$seconds)
  )
  # Programs may pick the columns of earlier releases by their place.
  first <- leading_measures(table)
  first <- c("method", "engine", rbind(first, paste0(first, "_se")), "seconds")
  # A result that one of those saved keeps the table that it had.
  is_current <- !is.null(object$patterns)
  table <- table[union(first, if (is_current) names(table))]
  structure(
    table,
    heading = describe_folds(object, length(outcome$y)),
    layout = if (is_current) list(level = level, size = dim(table)),
    notes = object$notes,
    class = c("summary.rapls_compare", "data.frame")
  )
}

# A method that chose no component is the covariates alone, but for where its fits stopped. That
# rounding must not come out as a sure difference.
difference_of <- function(measure, baseline) {
  size_of <- function(own) abs(own$estimate) + sum(abs(own$influence))
  difference <- new_measure(
    measure$estimate - baseline$estimate,
    measure$influence - baseline$influence
  )
  if (isTRUE(size_of(difference) < 1e-6 * size_of(baseline))) {
    difference <- new_measure(0, 0)
  }
  c(difference, time = measure$time)
}

# One method's measures and their `differences` side by side, with a row for each horizon.
by_horizon <- function(measures, differences) {
  parts <- c(estimate = "", se = "_se", lower = "_lower", upper = "_upper")
  columns_of <- function(table, name, suffix) {
    setNames(as.list(table[table$measure == name, names(parts)]), paste0(name, suffix, parts))
  }
  both <- function(name) c(columns_of(measures, name, ""), columns_of(differences, name, "_diff"))
  times <- unique(measures$time[!is.na(measures$time)])
  columns <- unlist(lapply(unique(measures$measure), both), recursive = FALSE)
  data.frame(c(if (length(times) > 0) list(time = times), columns))
}

describe_folds <- function(object, rows) {
  count <- max(object$folds, na.rm = TRUE)
  folds <- if (count == (object$sampling[["clusters"]] %||% rows)) {
    "Leave-one-out"
  } else {
    paste0(count, "-fold")
  }
  subjects <- describe_sample(rows, object$sampling)
  paste0(folds, " cross-validation of ", subjects, ", with ", object$tuning, " tuning")
}

# The outcome of the rows that were scored.
scored_outcome <- function(object) {
  outcome <- list(
    family = as_family(object$family),
    classes = object$family[["classes"]],
    is_sampled = !is.null(object$sampling),
    units = object$clusters
  )
  own <- c("y", "weights", "shares", "times", "strata", "drawn")
  outcome_at(c(outcome, setNames(unclass(object)[own], own)), which(object$weights > 0))
}

# One method's predictions of those rows, as all_measures() takes them.
held_out_predictions <- function(object, method, times = NULL) {
  used <- which(object$weights > 0)
  link_of <- function(method) at_rows(predicted_by(object, method, "link", "baseline"), used)
  link <- link_of(method)
  family <- as_family(object$family)
  list(
    link = link,
    means = if (family$has_levels) {
      at_rows(predicted_by(object, method, "response", "baseline_response"), used)
    } else {
      family$mean(link)
    },
    placements = if (method == "covariates") object$placements[used],
    # What a method adds to the covariates' prediction; the rounding hides where fits stopped.
    alike = if (!is.null(object$patterns)) {
      list(patterns = object$patterns[used], lead = round(link - link_of("covariates"), 5))
    },
    risks = if (!is.null(times)) held_out_risks(object, method, link, times)
  )
}

# Each fold's risks come from the baseline hazard of its training rows, which stays level after the
# last of their times.
held_out_risks <- function(object, method, link, times) {
  if (is.null(object$fold_links)) {
    abort("argument", "A result from before rapls 0.3.0 has no risks at `times`. Run it again.")
  }
  used <- which(object$weights > 0)
  outcome <- scored_outcome(object)
  hazards <- matrix(NA_real_, length(used), length(times))
  for (fold in unique(object$folds[used])) {
    is_out <- object$folds[used] == fold
    training <- revise(outcome, weights = outcome$weights * !is_out)
    fitted <- object$fold_links[[method]][used, fold]
    groups <- outcome$times[is_out, "group"]
    hazards[is_out, ] <- cumulative_hazards(training, fitted, link[is_out], groups, times, Inf)
  }
  -expm1(-hazards)
}

# Methods are the last dimension of `values`.
of_method <- function(values, method) {
  if (is.matrix(values)) {
    values[, method]
  } else {
    array(values[TRUE, TRUE, method], dim(values)[1:2], dimnames(values)[1:2])
  }
}

predicted_by <- function(object, method, field, baseline_field) {
  if (!inherits(object, "rapls_cv")) {
    return(of_method(object[[field]], method))
  }
  object[[if (method == "covariates") baseline_field else field]]
}

# The measures of a summary, in their order. The concordance of a binary outcome is its AUC.
score_names <- function(table) {
  names <- intersect(rownames(measure_kinds), names(table))
  setdiff(names, if ("auc" %in% names) "concordance")
}

# The deviance, and the error or discrimination. Only survival times have a concordance but no
# accuracy.
leading_measures <- function(table) {
  names <- intersect(c("deviance", "rmse", "accuracy", "auc"), names(table))
  c(names, if (length(names) == 1) "concordance")
}

timed_measures <- c("brier", "calibration_intercept")

measure_title <- function(name, time = NULL) {
  has_time <- name %in% timed_measures && length(time) > 0
  paste0(measure_kinds[name, "title"], if (has_time) paste(" at", format(time, trim = TRUE)))
}

#' @export
print.summary.rapls_compare <- function(x, digits = 3, ...) {
  table <- as.data.frame(x)
  if (!identical(attr(x, "layout")$size, dim(x))) {
    return(print(table, digits = digits, ...))
  }
  lines_of <- function(name) {
    rows <- if (name %in% timed_measures) table else table[!duplicated(table$method), ]
    rows <- rows[order(rows$time %||% numeric(nrow(rows))), ]
    # Only these have the outcome's units. An intercept needs no more decimals for being near zero.
    sizes <- switch(
      name,
      deviance = ,
      rmse = rows[[name]],
      calibration_intercept = pmax(abs(rows[[name]]), rows$calibration_intercept_se),
      0.5
    )
    decimals <- decimals_for(c(sizes, if (!any(is.finite(sizes) & sizes != 0)) 0.5), digits)
    shown <- function(name) with_limits(rows[paste0(name, c("", "_lower", "_upper"))], decimals)
    titles <- rep_len(measure_title(name, rows$time), nrow(rows))
    differences <- replace(shown(paste0(name, "_diff")), rows$method == "covariates", "")
    cbind(replace(titles, duplicated(titles), ""), rows$method, shown(name), differences)
  }
  cat(attr(x, "heading"), "\n\n", sep = "")
  estimate <- paste0("Estimate (", 100 * attr(x, "layout")$level, "% CI)")
  lines <- do.call(rbind, lapply(score_names(table), lines_of))
  heading <- c("", "Method", estimate, "Difference from covariates only")
  lines <- apply(rbind(heading, lines), 2, format)
  cat(trimws(apply(lines, 1, paste, collapse = " "), "right"), "", sep = "\n")
  table <- table[!duplicated(table$method), ]
  cat(
    strwrap(paste0("Seconds: ", toString(paste(table$method, round(table$seconds, 2))), ".")),
    sep = "\n"
  )
  print_engines(table)
  print_notes(attr(x, "notes"))
  invisible(x)
}

# An estimate and its limits, from three `columns`.
with_limits <- function(columns, decimals) {
  text <- lapply(unname(columns), formatC, format = "f", digits = decimals)
  ifelse(is.na(columns[[2]]), text[[1]], do.call(sprintf, c("%s (%s, %s)", text)))
}

# The decimals that show the smallest of `values` to `digits` significant ones.
decimals_for <- function(values, digits) {
  smallest <- min(abs(values[is.finite(values) & values != 0]), Inf)
  min(max(digits - 1 - floor(log10(smallest)), 0), 20)
}

#' @export
print.rapls_compare <- function(x, ..., times = NULL, level = 0.95) {
  print(summary(x, times = times, level = level), ...)
  invisible(x)
}

#' @export
as.data.frame.rapls_compare <- function(x, ..., times = NULL, level = 0.95) {
  as.data.frame(summary(x, times = times, level = level))
}
