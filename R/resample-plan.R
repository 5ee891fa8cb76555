# Which rows are left out together, in outer folds, inner folds and the jackknife. Nothing here
# touches R's random state.

# Rows of one unit stay together, and those without weight take no part.
new_plan <- function(outcome) {
  units <- outcome$units %||% seq_along(outcome$y)
  list(
    units = units,
    strata = outcome$strata,
    weights = outcome$weights,
    y = outcome$keys[[1]] %||% outcome$y,
    rank = outcome$rank
  )
}

# Each row's group, from 1, and a column of groups for each part that is left out. If the groups
# have `strata`, the others in a part's stratum get its weight, by their `factors`.
new_partition <- function(labels, parts = rbind(seq_len(max(labels))), strata = NULL) {
  require_that(c(is.integer(labels), is.integer(parts), is.matrix(parts)))
  sizes <- if (!is.null(strata)) tabulate(strata)[strata]
  list(labels = labels, parts = parts, strata = strata, factors = sizes / (sizes - 1))
}

# The units that have weight, in the `order` of their first rows.
units_in <- function(plan, order) {
  units <- plan$units[order[plan$weights[order] > 0]]
  # Counting is far quicker than hashing, and rows are usually their own units.
  if (all(tabulate(units) <= 1)) units else unique(units)
}

# A group for each of `count` units in a row, evenly within each run of `span`.
deal <- function(count, groups, span) {
  call_rust(rs_balanced_labels, count = count, groups = groups, span = span)
}

by_unit <- function(plan, units, labels) {
  replace(rep(1L, max(plan$units)), units, labels)[plan$units]
}

# Units of one stratum, or with neighbouring mean outcomes, go to different folds.
plan_folds <- function(plan, count) {
  rows <- order(plan$rank)
  rows <- rows[plan$weights[rows] > 0]
  if (any(tabulate(plan$units) > 1)) {
    means <- ave(plan$y[rows], plan$units[rows])
    rows <- rows[order(means, method = "radix")]
  }
  units <- units_in(plan, if (is.null(plan$strata)) rows else rows[order(plan$strata[rows])])
  count <- min(count, length(units))
  new_partition(by_unit(plan, units, deal(length(units), count, count)))
}

# Balancing these groups on the outcome would hide part of the variance. Each stratum gets its share
# of the `count`, and at least two.
plan_groups <- function(plan, count, order) {
  by_stratum <- if (is.null(plan$strata)) list(order) else split(order, plan$strata[order])
  units <- Filter(length, lapply(by_stratum, units_in, plan = plan))
  sizes <- lengths(units)
  counts <- pmin(pmax(round(count * sizes / sum(sizes)), 2), sizes)
  labels <- Map(
    function(size, count, before) before + deal(size, count, size),
    sizes,
    counts,
    cumsum(counts) - counts
  )
  labels <- by_unit(
    plan,
    unlist(units, use.names = FALSE),
    as.integer(unlist(labels, use.names = FALSE))
  )
  new_partition(labels, strata = if (!is.null(plan$strata)) rep(seq_along(counts), counts))
}

# The partition that the argument `folds` stands for.
resolve_folds <- function(folds, problem, outcome) {
  plan <- new_plan(outcome)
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
  labels <- match(folds, used, nomatch = 1L)
  check_clusters_whole(labels, plan, problem$model[["(cluster)"]])
  new_partition(labels)
}

check_clusters_whole <- function(labels, plan, clusters) {
  rows <- which(plan$weights > 0)
  first <- rows[match(plan$units[rows], plan$units[rows])]
  split <- rows[labels[rows] != labels[first]]
  if (length(split) > 0) {
    cause <- paste(
      "`folds` splits the cluster",
      quoted(unique(clusters[split]))
    )
    abort("argument", cause, ". Give all rows of a cluster one fold, or give a count.")
  }
}

# The rows of any level that lies in one fold, so that the fit without that fold lacks it.
confined_rows <- function(outcome, folds) {
  if (!outcome$family$has_levels || is.null(folds)) {
    return(integer())
  }
  used <- which(outcome$weights > 0)
  used[ave(folds$labels[used], outcome$y[used], FUN = function(own) length(unique(own))) == 1]
}

describe_confined <- function(outcome, rows) {
  levels <- quoted(outcome$classes[sort(unique(outcome$y[rows])) + 1])
  paste0(
    "The level ",
    levels,
    " lies in one fold, so the other folds cannot predict it, and its rows are not scored. ",
    "Merge rare levels, or spread them over the `folds`."
  )
}

# `folds`, found as `weights` is: first among the columns of `data`.
folds_argument <- function(folds, call, data, env) {
  columns <- if (!missing(data) && is.list(data)) data
  if (any(free_names(call$folds) %in% names(columns))) {
    return(plain_values(evaluate(call$folds, columns, env)))
  }
  plain_values(with_context(folds, "data", ticked(label_of(call$folds)), " could not be evaluated"))
}
