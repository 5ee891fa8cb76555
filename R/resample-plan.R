# Which rows are left out together, in outer folds, inner folds and the jackknife. Nothing here
# touches R's random state.

# Rows of one unit stay together. Units whose `strata` are neighbours go to different folds. Rows
# without weight take no part.
new_plan <- function(outcome, units = seq_along(outcome$y)) {
  list(units = units, strata = outcome$y, weights = outcome$weights)
}

# Each row's group, from 1, and a column of groups for each part that is left out.
new_partition <- function(labels, parts = rbind(seq_len(max(labels)))) {
  stopifnot(is.integer(labels), is.integer(parts), is.matrix(parts))
  list(labels = labels, parts = parts)
}

# Deals the units to `count` groups in the `order` of their rows, evenly within each run if
# `is_stratified`.
deal_units <- function(plan, count, order, is_stratified) {
  units <- unique(plan$units[order[plan$weights[order] > 0]])
  count <- min(count, length(units))
  span <- if (is_stratified) count else length(order)
  labels <- call_rust(rs_balanced_labels, count = length(units), groups = count, span = span)
  new_partition(replace(rep(1L, max(plan$units)), units, labels)[plan$units])
}

plan_folds <- function(plan, count) {
  deal_units(plan, count, order(plan$strata, method = "radix"), is_stratified = TRUE)
}

# Balancing these groups would hide part of the variance.
plan_groups <- function(plan, count, order) deal_units(plan, count, order, is_stratified = FALSE)

# An order of the rows that depends on their values alone, so that shuffling them changes nothing.
canonical_order <- function(outcome, squared_norms = NULL) {
  covariates <- lapply(seq_len(ncol(outcome$design))[-1], function(j) outcome$design[, j])
  keys <- c(list(outcome$y), covariates, if (!is.null(squared_norms)) list(round(squared_norms, 6)))
  do.call(order, c(keys, method = "radix"))
}

# The partition that the argument `folds` stands for.
resolve_folds <- function(folds, problem) {
  plan <- new_plan(problem$outcome)
  count <- length(plan$units)
  if (length(folds) == 1) {
    return(plan_folds(plan, if (identical(folds, "loo")) count else check_count(folds, "folds", 2)))
  }
  if (is.atomic(folds) && length(folds) == problem$given_rows) {
    folds <- folds[problem$rows]
  }
  if (!is.atomic(folds) || length(folds) != count || anyNA(folds)) {
    expected <- paste("a count, or a fold number for each of the", problem$given_rows, "rows")
    abort_argument("folds", expected, folds)
  }
  used <- sort(unique(folds[plan$weights > 0]))
  if (length(used) < 2) {
    abort("argument", "`folds` puts every row in one fold. Give at least two folds.")
  }
  new_partition(match(folds, used, nomatch = 1L))
}

# `folds`, found as `weights` is: first among the columns of `data`.
folds_argument <- function(folds, call, data, env) {
  columns <- if (!missing(data) && is.list(data)) data
  if (any(free_names(call$folds) %in% names(columns))) {
    return(plain_values(evaluate(call$folds, columns, env)))
  }
  plain_values(with_context(folds, "data", ticked(label_of(call$folds)), " could not be evaluated"))
}
