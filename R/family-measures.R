# Means and rankings of predictions. A *measure* has an `estimate`, and each row's `influence` on
# it, from which eq. 21 gives its error, and that of its difference from another.

new_measure <- function(estimate, influence) {
  is_known <- is.finite(estimate)
  list(
    estimate = if (is.na(estimate)) NA_real_ else estimate,
    influence = if (is_known) unname(influence) else NA_real_
  )
}

no_measure <- function() new_measure(NA, NA)

mean_measure <- function(values, weights) {
  shares <- proportions(rep_len(weights, length(values)))
  centre <- sum(shares * values)
  new_measure(centre, shares * (values - centre))
}

# Held-out rankings compare predictions of different folds. For rows with the same covariates that
# is unfair: leaving out an event lowers the prediction for its own covariates. So any `alike` holds
# the rows' `patterns` of covariates, and the `lead` by which rows of one pattern are ranked
# instead.

# The area under the ROC curve of a binary outcome.
area_under_roc <- function(outcome, link, alike = NULL) {
  if (anyNA(link) || anyNA(alike$lead)) {
    return(no_measure())
  }
  placements <- placements_within(outcome, link, 0)
  if (!is.null(alike)) {
    within <- function(score) placements_within(outcome, score, alike$patterns)
    placements <- placements - within(link) + within(alike$lead)
  }
  area_of_placements(outcome, placements)
}

# For each row, the share of the other class that is in its group and rightly ranked against it.
placements_within <- function(outcome, score, groups) {
  groups <- rep_len(groups, length(score))
  sorted <- order(groups, score)
  changes <- function(values) c(TRUE, values[sorted[-1]] != values[sorted[-length(sorted)]])
  # For each sorted row, one class's share before and up to the end of the run that it is in.
  around <- function(class, starts_run) {
    totals <- c(0, cumsum(proportions(unname(outcome$weights * (outcome$y == class))[sorted])))
    ends <- totals[c(which(starts_run), length(totals))]
    run <- cumsum(starts_run)
    list(before = ends[run], after = ends[run + 1])
  }
  starts_group <- changes(groups)
  starts_tie <- starts_group | changes(score)
  midway <- function(class) Reduce(`+`, around(class, starts_tie)) / 2
  of_cases <- midway(0) - around(0, starts_group)$before
  of_controls <- around(1, starts_group)$after - midway(1)
  replace(numeric(length(score)), sorted, ifelse(outcome$y[sorted] == 1, of_cases, of_controls))
}

# A row's placement is the share of the other class that it is rightly ranked against. For
# independent rows the error is DeLong's, which loses a degree of freedom in each class.
area_of_placements <- function(outcome, placements) {
  class <- outcome$y + 1
  shares <- outcome$weights / sums_by_slot(outcome$weights, class, 2)[class]
  area <- sum(shares * placements * outcome$y)
  sizes <- tabulate(class)[class]
  factors <- if (is.null(outcome$units)) (1 - 1 / length(sizes)) / (1 - 1 / sizes) else 1
  new_measure(area, replace(sqrt(factors) * shares * (placements - area), sizes == 1, NA))
}

# What survival::concordancefit() finds for a linear predictor, from pairs within `groups`. Rounding
# must not break ties.
concordance_fit <- function(outcome, link, groups = outcome$times[, "group"], ...) {
  has_times <- outcome$family$has_times
  survival::concordancefit(
    if (has_times) as_surv(outcome) else unname(outcome$y),
    if (outcome$family$is_coupled) round(unname(link), 10) else unname(link),
    groups,
    outcome$weights,
    reverse = has_times,
    timefix = FALSE,
    ...
  )
}

# Harrell's concordance, within strata. Its error is survival's, which loses no degree of freedom.
concordance_of <- function(outcome, link, alike = NULL) {
  if (!all(is.finite(c(link, alike$lead))) || !any(outcome$y > 0)) {
    return(no_measure())
  }
  # For each row, the weight of its concordant less its discordant pairs, and of all its pairs.
  pairs_of <- function(rows, score, groups) {
    found <- concordance_fit(outcome_at(outcome, rows), score[rows], groups[rows], influence = 2)
    outcome$weights[rows] * multiply(found$influence[, 1:3], cbind(c(1, -1, 0), 1))
  }
  pairs <- pairs_of(TRUE, link, outcome$times[, "group"])
  keys <- if (!is.null(alike)) paste(outcome$times[, "group"], alike$patterns)
  is_alike <- keys %in% keys[duplicated(keys)] & keys %in% keys[outcome$y > 0]
  if (any(is_alike)) {
    within <- function(score) pairs_of(is_alike, score, match(keys, keys))
    pairs[is_alike, ] <- pairs[is_alike, ] - within(link) + within(alike$lead)
  }
  somers <- sum(pairs[, 1]) / sum(pairs[, 2])
  units <- length(unique(outcome$units %||% seq_along(link)))
  influence <- (pairs[, 1] - somers * pairs[, 2]) / sum(pairs[, 2])
  new_measure((1 + somers) / 2, influence * sqrt(1 - 1 / units))
}
