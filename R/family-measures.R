# Measures of held-out predictions, each with its standard error over the subjects.

# The standard error of a sum of centred `parts`, of which those in one of the `units` may
# correlate.
error_of_sum <- function(parts, units = NULL) {
  sums <- if (is.null(units)) parts else rowsum(parts, units)
  sqrt(sum(sums^2) / (1 - 1 / length(sums)))
}

mean_with_error <- function(values, units, weights = rep(1, length(values))) {
  centre <- sum(weights * values) / sum(weights)
  c(centre, error_of_sum(weights * (values - centre), units) / sum(weights))
}

# The area, and DeLong's standard error, or for clusters that of the same parts summed in each.
area_under_roc <- function(y, score, weights, units) {
  if (anyNA(score)) {
    return(c(NA_real_, NA_real_))
  }
  sorted <- order(score)
  is_step <- score[sorted[-1]] != score[sorted[-length(sorted)]]
  level <- replace(sorted, sorted, cumsum(c(TRUE, is_step)))
  # For each subject of one class, the weighted share of the other class that scores lower.
  share_below <- function(class) {
    totals <- unname(c(0, cumsum((weights * (y != class))[sorted])[c(is_step, TRUE)]))
    own <- level[y == class]
    (totals[own] + totals[own + 1]) / 2 / totals[length(totals)]
  }
  area_of_placements(share_below(1), share_below(0), y, weights, units)
}

area_of_placements <- function(cases, controls, y, weights, units) {
  area <- weighted.mean(cases, weights[y == 1])
  part <- function(shares, class) weights[y == class] * (shares - area) / sum(weights[y == class])
  parts <- list(part(cases, 1), part(1 - controls, 0))
  error <- if (is.null(units)) {
    sqrt(sum(vapply(parts, error_of_sum, 0)^2))
  } else {
    error_of_sum(unlist(parts), c(units[y == 1], units[y == 0]))
  }
  c(area, if (is.finite(error) && min(lengths(parts)) > 1) error else NA)
}
