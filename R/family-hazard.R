# The baseline hazard of a Cox model (eq. 33), and the sums over risk sets that its error needs.

# Row k + 1 holds the sums of the first k rows of `values`.
running_sums <- function(values) {
  values <- rbind(0, cbind(values), deparse.level = 0)
  replace(values, TRUE, apply(values, 2, cumsum))
}

# Row k holds the sums of the rows of `values` whose slot is k, up to `count`. Slot 0 is left out.
sums_by_slot <- function(values, slots, count) {
  values <- cbind(values)
  padded <- rbind(values, matrix(0, count + 1, ncol(values)))
  unname(rowsum(padded, c(slots, 0:count))[-1, , drop = FALSE])
}

# Efron's hazard in the stratum `group`, at a linear predictor of zero. It has a *slot* for each
# time `at` which there are events, and one of its `rows` is at risk after slot `first`, up to
# `last`. For each slot:
# * `jumps` are the rises of the cumulative hazard, and `variances` their model's variances;
# * `means` are those of the `columns` over the risk set, by the rows' `risks`;
# * an event adds `per_event` to the jump for each unit of its weight, and is `spared` a part of
#   the variance, since Efron takes tied events out of the risk set one by one.
hazard_steps <- function(outcome, link, group, columns = matrix(0, length(link), 0)) {
  rows <- which(outcome$times[, "group"] == group & outcome$weights > 0)
  times <- outcome$times[rows, , drop = FALSE]
  weights <- unname(outcome$weights[rows])
  events <- which(outcome$y[rows] > 0)
  at <- sort(unique(times[events, "stop"]))
  first <- findInterval(times[, "start"], at)
  last <- findInterval(times[, "stop"], at)
  by_slot <- function(values, slots = last[events]) sums_by_slot(values, slots, length(at))
  risks <- weights * exp(unname(link[rows]))
  values <- risks * cbind(rep(1, length(rows)), columns[rows, , drop = FALSE])
  # Adding from the end keeps the digits of the small late sets.
  backwards <- rev(seq_along(at))
  leaving <- (by_slot(values, last) - by_slot(values, first))[backwards, , drop = FALSE]
  at_risk <- running_sums(leaving)[backwards + 1, , drop = FALSE]
  tied <- by_slot(values[events, , drop = FALSE])
  slot <- sort(last[events])
  counts <- tabulate(slot, length(at))
  totals <- by_slot(weights[events])[, 1]
  shares <- (sequence(counts) - 1) / counts[slot]
  squares <- (totals / counts)[slot] / (at_risk[slot, 1] - shares * tied[slot, 1])^2
  variances <- by_slot(squares, slot)[, 1]
  spared <- by_slot(shares * squares, slot)[, 1]
  moments <- at_risk * variances - tied * spared
  jumps <- moments[, 1]
  c(
    list(rows = rows, at = at, end = max(times[, "stop"], -Inf), first = first, last = last),
    list(risks = risks, events = events, weights = weights, jumps = jumps, variances = variances),
    list(means = moments[, -1, drop = FALSE] / jumps, per_event = jumps / totals, spared = spared)
  )
}

# The sums of the slots' `values` up to each of the `times`, which are NA after the `end`.
accumulated <- function(steps, values, times, end = steps$end) {
  slots <- replace(findInterval(times, steps$at), times > end, NA)
  running_sums(values)[slots + 1, , drop = FALSE]
}

# For each of the rows, the sums of the slots' `values` while it is at risk, up to slot `until`.
while_at_risk <- function(steps, values, until = length(steps$at)) {
  sums <- running_sums(values)
  sums[pmin(steps$last, until) + 1, , drop = FALSE] -
    sums[pmin(steps$first, until) + 1, , drop = FALSE]
}

# A matrix of subjects by `times`, from `of_group(group, rows)` for the subjects in each stratum.
over_groups <- function(groups, times, of_group) {
  values <- matrix(NA_real_, length(groups), length(times))
  for (rows in split(seq_along(groups), groups)) {
    values[rows, ] <- of_group(groups[rows[1]], rows)
  }
  values
}

# The cumulative hazards of subjects with these `links` and `groups`, if the rows of the `outcome`
# have the linear predictor `fitted`. The dots go to accumulated().
cumulative_hazards <- function(outcome, fitted, links, groups, times, ...) {
  exp(links) *
    over_groups(groups, times, function(group, rows) {
      steps <- hazard_steps(outcome, fitted, group)
      rep(accumulated(steps, steps$jumps, times, ...), each = length(rows))
    })
}

check_times <- function(times, family, is_needed = FALSE) {
  if (is.null(times) && !is_needed) {
    return(NULL)
  }
  if (!family$has_times) {
    abort("argument", "`times` and risks are for survival times. Use the mean of this outcome.")
  }
  if (!is.numeric(times) || length(times) == 0 || !all(is.finite(times) & times >= 0)) {
    abort_argument("times", "one or more times of follow-up, in the units of Surv()", times)
  }
  as.double(times)
}
