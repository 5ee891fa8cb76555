# Folds and jackknife groups. Neither touches R's random state.

# A fold number from 1 for each row that is fitted.
resolve_folds <- function(folds, problem) {
  outcome <- problem$outcome
  count <- length(outcome$y)
  if (identical(folds, "loo")) {
    folds <- count
  }
  if (length(folds) == 1) {
    return(stratified_folds(outcome, check_count(folds, "folds", 2)))
  }
  if (is.atomic(folds) && length(folds) == problem$given_rows) {
    folds <- folds[problem$rows]
  }
  if (!is.atomic(folds) || length(folds) != count || anyNA(folds)) {
    expected <- paste("a count, or a fold number for each of the", problem$given_rows, "rows")
    abort_argument("folds", expected, folds)
  }
  used <- sort(unique(folds[outcome$weights > 0]))
  if (length(used) < 2) {
    abort("argument", "`folds` puts every row in one fold. Give at least two folds.")
  }
  match(folds, used, nomatch = 1L)
}

# Rows with neighbouring outcomes go to different folds.
stratified_folds <- function(outcome, count) {
  count <- min(count, outcome$observations)
  deal_labels(order(outcome$y, method = "radix"), outcome$weights, count, span = count)
}

deal_labels <- function(order, weights, groups, span) {
  order <- order[weights[order] > 0]
  labels <- call_rust(rs_balanced_labels, count = length(order), groups = groups, span = span)
  replace(rep(1L, length(weights)), order, labels)
}

# An order of the rows that depends on their values alone, so that shuffling them changes nothing.
canonical_order <- function(outcome, squared_norms = NULL) {
  covariates <- lapply(seq_len(ncol(outcome$design))[-1], function(j) outcome$design[, j])
  keys <- c(list(outcome$y), covariates, if (!is.null(squared_norms)) list(round(squared_norms, 6)))
  do.call(order, c(keys, method = "radix"))
}

# Groups are not stratified: balancing them would hide part of the variance.
jackknife_groups <- function(outcome, order, groups) {
  deal_labels(order, outcome$weights, min(groups, outcome$observations), span = length(order))
}

# The outcome with `rows` given no weight: they are predicted, and not fitted.
without_rows <- function(outcome, rows) {
  outcome$weights[rows] <- 0
  outcome$observations <- sum(outcome$weights > 0)
  outcome
}

# `folds` as evaluated by the caller or, failing that, as a column of `data`.
folds_argument <- function(folds, call, data, env) {
  columns <- if (!missing(data) && is.list(data)) data
  tryCatch(folds, error = function(error) evaluate(call$folds, columns, env))
}
