# Measures of held-out predictions, each with its standard error over the subjects.

mean_with_error <- function(values, weights = rep(1, length(values))) {
  centre <- sum(weights * values) / sum(weights)
  c(centre, sqrt(sum((weights * (values - centre))^2) / (1 - 1 / length(values))) / sum(weights))
}

# The area, and DeLong's standard error.
area_under_roc <- function(y, score, weights) {
  if (anyNA(score)) {
    return(c(NA_real_, NA_real_))
  }
  level <- match(score, sort(unique(score)))
  # For each subject of one class, the weighted share of the other class that scores lower.
  share_below <- function(class) {
    other <- c(rowsum(weights * (y != class), level))
    ((cumsum(other) - other / 2) / sum(other))[level[y == class]]
  }
  cases <- share_below(1)
  controls <- share_below(0)
  c(
    weighted.mean(cases, weights[y == 1]),
    sqrt(var(cases) / length(cases) + var(controls) / length(controls))
  )
}
