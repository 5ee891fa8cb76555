# The one rule for sampling variance (eq. 21). Every estimate is close to a weighted sum of the
# rows' scores, whose weights are its *contrast*: one number a row, unlike a user's contrast of
# curves. A row's term in that sum is its influence value, and those are summed by the study's
# design.

# What the errors of a fit with the linear predictor `eta` rest on:
# * `sandwich()` gives the covariance of the estimates that have some contrasts. It takes the scores
#   at the `jackknife`'s held-out `link`, which no row has drawn towards itself. Wald's errors have
#   none.
# * `dispersion` scales the model's own covariance. No error falls below the `floor` times that,
#   which is 0 for clusters, where the model is no guide.
# * `df` are the degrees of freedom of the errors. Held-out residuals have some even if the fit
#   leaves none.
new_error_rule <- function(outcome, eta, edf, jackknife, is_clustered, sandwich_of = new_sandwich) {
  link <- jackknife$link
  # The model takes rows as independent, but copies of a row are one.
  count <- if (is_clustered) outcome$observations else subject_count(outcome)
  freedom <- max(count - edf, 0.5)
  dispersion <- if (!outcome$family$has_unit_dispersion) {
    sum(outcome$family$residuals(outcome, eta, "pearson")^2) / freedom
  } else if (is.null(link) || has_counting_weights(outcome)) {
    outcome$observations / count
  } else {
    sum(outcome$weights) / count
  }
  list(
    sandwich = if (!is.null(link)) sandwich_of(outcome, eta, link),
    dispersion = dispersion,
    floor = if (is_clustered) 0 else dispersion,
    df = if (is_clustered) design_df(sampling_of(outcome)) else max(freedom, jackknife$df, 1),
    is_clustered = is_clustered
  )
}

# For a family of fixed dispersion, whether the weights count trials or events. The scale of any
# others means nothing.
has_counting_weights <- function(outcome) !has_known_noise(outcome) || !is.null(outcome$shares)

design_df <- function(sampling) max(sampling[["clusters"]] - max(sampling[["strata"]], 1), 1)

# Whether there are strata, or clusters that do more than repeat a row. Copies are only a weight.
has_clusters <- function(trained, outcome) {
  if (!outcome$is_sampled || !is.null(outcome$strata)) {
    return(outcome$is_sampled)
  }
  used <- which(outcome$weights > 0)
  first <- used[match(outcome$units[used], outcome$units[used])]
  varies <- function(key) any(abs(key[used] - key[first]) > 1e-9 * max(abs(key[used])))
  norms <- trained$prepared$plain$squared_norms
  any(vapply(c(outcome_keys(outcome), asplit(outcome$design, 2), list(norms)), varies, TRUE))
}

# A function from contrasts, as columns, to the result of sum_by_design().
new_sandwich <- function(outcome, eta, link) {
  link <- ifelse(is.finite(link) & !is_lone_row(outcome, link), link, eta)
  if (outcome$family$is_coupled) {
    return(function(contrasts) {
      sum_by_design(contrast_scores(outcome, link, contrasts)$parts, outcome)
    })
  }
  scores <- row_scores(outcome, eta, link)
  function(contrasts) sum_by_design(scores * contrasts, outcome)
}

# The `covariance` of the column sums of `influence`. The `concentration` is 1 if one unit holds all
# the variance, and near 0 if many share it.
sum_by_design <- function(influence, outcome) {
  totals <- design_totals(influence, outcome)
  squares <- quadratic_forms(totals, cbind(rep(1, ncol(totals))))
  list(covariance = times_transpose(t(totals)), concentration = sum(proportions(squares)^2))
}

# The standard error of the sum of each column.
design_errors <- function(influence, outcome) {
  sqrt(colSums(design_totals(cbind(influence), outcome)^2))
}

# The units' totals, centred and scaled so that their cross product is that covariance, if units are
# drawn with replacement within strata. A last row for each stratum stands for its empty units.
design_totals <- function(influence, outcome) {
  used <- which(outcome$weights > 0)
  units <- units_of(outcome)[used]
  totals <- influence[used, , drop = FALSE]
  if (outcome$is_sampled) {
    totals <- rowsum(totals, units, reorder = FALSE)
    used <- used[!duplicated(units)]
  }
  given <- outcome$strata[used] %||% rep(1L, length(used))
  strata <- match(given, unique(given))
  sizes <- outcome$drawn[unique(given)] %||% tabulate(strata)
  means <- rowsum(totals, strata) / sizes
  scales <- sqrt(sizes / pmax(sizes - 1, 1))
  rbind(
    (totals - means[strata, , drop = FALSE]) * scales[strata],
    -means * scales * sqrt(sizes - tabulate(strata))
  )
}

# The covariance that the model implies for the same estimates, at a dispersion of 1.
model_covariance <- function(outcome, eta, contrasts) {
  if (outcome$family$is_coupled) {
    return(contrast_scores(outcome, eta, contrasts)$covariance)
  }
  times_transpose(t(sqrt(fitted_weights(outcome, eta)) * contrasts))
}

contrast_scores <- function(outcome, eta, contrasts) {
  call_rust(rs_contrast_scores, outcome = outcome, eta = as.double(eta), contrasts = contrasts)
}
