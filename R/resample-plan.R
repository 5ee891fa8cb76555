# Which rows are left out together, in outer folds, inner folds and the jackknife. Nothing here
# touches R's random state.

# Each row's cluster, or else its own number. Rows of one unit are left out together.
units_of <- function(outcome) outcome$units %||% seq_along(outcome$y)

# Each row's group, from 1, and a column of groups for each part that is left out. If the groups
# have `strata`, the others in a part's stratum get its weight, by their `factors`.
new_partition <- function(labels, parts = rbind(seq_len(max(labels))), strata = NULL) {
  require_that(c(is.integer(labels), is.integer(parts), is.matrix(parts)))
  sizes <- if (!is.null(strata)) tabulate(strata)[strata]
  list(labels = labels, parts = parts, strata = strata, factors = sizes / (sizes - 1))
}

# The units of these `rows`, in the order of their first ones.
units_in <- function(row_units, rows) {
  units <- row_units[rows]
  # Counting is far quicker than hashing, and rows are usually their own units.
  if (all(tabulate(units) <= 1)) units else unique(units)
}

# A group for each of `count` units in a row, evenly within each run of `span`.
deal <- function(count, groups, span) {
  call_rust(rs_balanced_labels, count = count, groups = groups, span = span)
}

by_unit <- function(row_units, units, labels) {
  replace(rep(1L, max(row_units)), units, labels)[row_units]
}

# The sorted `rows` of each of the `strata`, in an order that their names have no part in.
by_stratum <- function(rows, strata) {
  if (is.null(strata)) {
    return(list(rows))
  }
  unname(split(rows, places_of_groups(strata[rows], seq_along(rows))))
}

# Units of one stratum, or with neighbouring mean outcomes, go to different folds.
plan_folds <- function(outcome, count) {
  row_units <- units_of(outcome)
  rows <- order_rows(outcome)
  if (any(tabulate(row_units) > 1)) {
    y <- outcome_keys(outcome)[[1]][rows]
    if (has_unordered_classes(outcome)) {
      y <- match(y, unique(y)) - 1
    }
    rows <- rows[order(ave(y, row_units[rows]), method = "radix")]
  }
  units <- units_in(row_units, unlist(by_stratum(rows, outcome$given_strata)))
  count <- min(count, length(units))
  new_partition(by_unit(row_units, units, deal(length(units), count, count)))
}

# Balancing these groups on the outcome would hide part of the variance. Each stratum gets its share
# of the `count`, and at least two.
plan_groups <- function(outcome, count, order) {
  row_units <- units_of(outcome)
  rows <- order[outcome$weights[order] > 0]
  # A subset of a survey can leave one cluster in a stratum, which no refit could spare.
  strata <- outcome$strata
  strata <- if (!is.null(strata)) merge_lone_strata(clusters_in(strata, outcome))[strata]
  units <- lapply(by_stratum(rows, strata), units_in, row_units = row_units)
  # Strata share groups where two for each would be too many refits.
  shared <- (seq_along(units) - 1) %% (max(count, thresholds$most_cluster_groups) %/% 2)
  units <- unname(lapply(split(units, shared), unlist))
  sizes <- lengths(units)
  counts <- pmin(pmax(round(as.double(count) * sizes / sum(sizes)), 2), sizes)
  labels <- Map(
    function(size, count, before) before + deal(size, count, size),
    sizes,
    counts,
    cumsum(counts) - counts
  )
  labels <- by_unit(
    row_units,
    unlist(units, use.names = FALSE),
    as.integer(unlist(labels, use.names = FALSE))
  )
  new_partition(labels, strata = if (!is.null(outcome$strata)) rep(seq_along(counts), counts))
}

# The partition that the argument `folds` stands for.
resolve_folds <- function(folds, problem, outcome) {
  row_units <- units_of(outcome)
  count <- length(row_units)
  if (length(folds) == 1) {
    count <- if (identical(folds, "loo")) count else check_count(folds, "folds", 2)
    return(plan_folds(outcome, count))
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
  labels <- match(folds, used, nomatch = 1L)
  check_clusters_whole(labels, outcome, problem$model[["(cluster)"]])
  new_partition(labels)
}

check_clusters_whole <- function(labels, outcome, clusters) {
  row_units <- units_of(outcome)
  rows <- which(outcome$weights > 0)
  first <- rows[match(row_units[rows], row_units[rows])]
  split <- rows[labels[rows] != labels[first]]
  if (length(split) > 0) {
    cause <- paste(
      "`folds` splits the cluster",
      quoted(unique(clusters[split]))
    )
    abort("argument", cause, ". Give all rows of a cluster one fold, or give a count.")
  }
}

# The rows of each level that lies in one fold, so that the fit without that fold lacks it.
confined_rows <- function(outcome, folds) {
  if (!outcome$family$has_levels || is.null(folds)) {
    return(list())
  }
  members <- class_members(outcome)
  is_confined <- vapply(members, function(rows) length(unique(folds$labels[rows])) == 1, TRUE)
  setNames(members, outcome$classes)[is_confined]
}

describe_confined <- function(confined) {
  levels <- quoted(names(confined))
  paste0(
    "The level ",
    levels,
    " lies in one fold, so the other folds cannot predict it, and its rows are not scored. ",
    "Merge rare levels, or spread them over the `folds`."
  )
}

# `folds`, found as `weights` is: first among the columns of `data`.
folds_argument <- function(folds, call, data, env) {
  columns <- if (!missing(data) && is.list(data)) subjects_in(data)
  if (any(free_names(call$folds) %in% names(columns))) {
    return(plain_values(evaluate(call$folds, columns, env)))
  }
  plain_values(with_context(folds, "data", ticked(label_of(call$folds)), " could not be evaluated"))
}
