# Means and rankings of predictions. A *measure* has an `estimate`, and each row's `influence` on it,
# from which eq. 21 gives its error, and that of its difference from another.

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

# The area under the ROC curve of a binary outcome.
area_under_roc <- function(outcome, score) {
  if (anyNA(score)) {
    return(no_measure())
  }
  level <- match(score, sort(unique(score)))
  share_below <- function(class) {
    totals <- proportions(c(rowsum(outcome$weights * (outcome$y == class), level)))
    (cumsum(totals) - totals / 2)[level]
  }
  area_of_placements(outcome, ifelse(outcome$y == 1, share_below(0), 1 - share_below(1)))
}

# A row's placement is the share of the other class that it is rightly ranked against. For
# independent rows the error is DeLong's, which loses a degree of freedom in each class.
area_of_placements <- function(outcome, placements) {
  shares <- outcome$weights / ave(outcome$weights, outcome$y, FUN = sum)
  area <- sum(shares * placements * outcome$y)
  sizes <- ave(shares, outcome$y, FUN = length)
  factors <- if (is.null(outcome$units)) (1 - 1 / length(sizes)) / (1 - 1 / sizes) else 1
  new_measure(area, replace(sqrt(factors) * shares * (placements - area), sizes == 1, NA))
}

# What survival::concordancefit() finds for a linear predictor. Rounding must not break ties.
concordance_fit <- function(outcome, link, ...) {
  has_times <- outcome$family$has_times
  survival::concordancefit(
    if (has_times) as_surv(outcome) else unname(outcome$y),
    if (outcome$family$is_coupled) round(unname(link), 10) else unname(link),
    if (has_times) outcome$times[, "group"],
    outcome$weights,
    reverse = has_times,
    timefix = FALSE,
    ...
  )
}

# Harrell's concordance, within strata. Its error is survival's, which loses no degree of freedom.
concordance_of <- function(outcome, link) {
  if (!all(is.finite(link)) || !any(outcome$y > 0)) {
    return(no_measure())
  }
  found <- concordance_fit(outcome, link, influence = 1)
  units <- length(unique(outcome$units %||% seq_along(link)))
  new_measure(unname(found$concordance), found$dfbeta * sqrt(1 - 1 / units))
}
