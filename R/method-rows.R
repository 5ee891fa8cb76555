# Recognises the fitted rows in a table, which may have been sorted and have lost its row names.

# For each row of `data`, the fitted row that it is, or NA.
fitted_rows <- function(fit, data, caller) {
  marks <- scalar_marks(fit, data)
  is_telling <- length(marks) > 0 && !anyDuplicated(blend(marks, "ours"))
  eta <- if (!is_telling) predicted_for(fit, data, caller)
  if (!is.null(eta)) {
    marks <- c(marks, list(new_mark(cbind(fit$linear.predictors)[, 1], eta)))
  }
  is_known <- is_telling || !is.null(eta)
  agrees <- function(index) {
    is_equal <- function(mark) {
      isTRUE(all(abs(mark$ours[index] - mark$theirs)[!is.na(index)] < 1e-6))
    }
    sum(!is.na(index)) >= length(fit$y) && all(vapply(marks, is_equal, TRUE))
  }
  by_name <- match(rownames(data), names(fit$y))
  by_place <- if (nrow(data) == fit$rows$given) {
    match(seq_len(nrow(data)), fit$rows$used)
  } else {
    seq_along(fit$y)
  }
  index <- Find(agrees, list(by_name, by_place, if (is_known) by_marks(marks)))
  if (is.null(index)) {
    abort(
      "data",
      "The rows of `data` are not those that were fitted, or cannot be told apart. ",
      "Give the fitted data with their curves, or use `newdata`."
    )
  }
  # Row names that count from 1 are what a table gets when it loses its own.
  if (!is_known && identical(rownames(data), as.character(seq_len(nrow(data))))) {
    inform(
      "pairing",
      "`data` lacks what tells its rows apart, so they are taken in the fitted order."
    )
  }
  index
}

# A variable as the fit has it and as the table has it, on one scale.
new_mark <- function(ours, theirs) {
  if (!is.numeric(ours) || !is.numeric(theirs)) {
    levels <- unique(as.character(ours))
    return(list(
      ours = match(as.character(ours), levels),
      theirs = match(as.character(theirs), levels)
    ))
  }
  scale <- function(values) {
    (as.double(values) - mean(ours)) / max(diff(range(ours)), 1e-8 * abs(ours), 1e-300)
  }
  list(ours = scale(ours), theirs = scale(theirs))
}

# The model's variables that `data` still holds as they were fitted.
scalar_marks <- function(fit, data) {
  env <- environment(terms(fit))
  read <- function(expression, name) {
    if (name %in% names(data) || !any(all.vars(expression) %in% names(data))) {
      return(data[[name]])
    }
    tryCatch(suppressWarnings(eval(expression, data, env)), error = function(error) NULL)
  }
  expressions <- as.list(attr(terms(fit), "predvars"))[-1]
  columns <- function(values) if (is.matrix(values)) asplit(unclass(values), 2) else list(values)
  marks_of <- function(ours, expression, name) {
    theirs <- plain_values(read(expression, name))
    if (NROW(theirs) == nrow(data) && NCOL(theirs) == NCOL(ours)) {
      Map(new_mark, columns(ours), columns(theirs))
    }
  }
  model <- as.list(fit$model)[seq_along(expressions)]
  marks <- unlist(Map(marks_of, model, expressions, names(model)), FALSE, FALSE)
  Filter(
    function(mark) {
      isTRUE(all(abs(mark$theirs[nearest(mark$ours, mark$theirs)] - mark$ours) < 1e-6))
    },
    marks
  )
}

predicted_for <- function(fit, data, caller) {
  quietly <- function() {
    suppressWarnings(suppressMessages(do.call(predict, list(fit, data), envir = caller)))
  }
  eta <- tryCatch(quietly(), rapls_error = function(error) NULL)
  if (!is.null(eta) && NROW(eta) == nrow(data)) cbind(eta)[, 1]
}

# One number a row. Irrational weights keep different rows apart.
blend <- function(marks, side) {
  Reduce(`+`, Map(`*`, field_of(marks, side), sqrt(seq_along(marks) + pi)))
}

by_marks <- function(marks) {
  index <- nearest(blend(marks, "theirs"), blend(marks, "ours"))
  gaps <- do.call(pmax, lapply(marks, function(mark) abs(mark$ours[index] - mark$theirs)))
  replace(index, is.na(gaps) | gaps >= 1e-6, NA)
}

# The index of the nearest of `others` to each value.
nearest <- function(values, others) {
  sorted <- order(replace(others, !is.finite(others), NA), na.last = NA)
  sorted[1 + findInterval(values, others[sorted[-1]] / 2 + others[sorted[-length(sorted)]] / 2)]
}
