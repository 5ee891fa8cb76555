# Score tests of whole terms (eq. 27), on the same influence values as the errors.

# The test of scores with this `squared_length`, whose `spread` under the null is their covariance,
# or has its eigenvalues. Its estimate has `df` degrees of freedom, and the `concentration` of
# sum_by_design(). No covariance is inverted, so few clusters can test many scores.
new_test <- function(squared_length, spread, df, concentration = 0) {
  trace <- sum(diag(spread))
  spread <- spread / trace
  freedom <- (1 - concentration) / (sum(spread * t(spread)) - concentration)
  freedom <- min(max(freedom, 1), nrow(spread))
  ratio <- squared_length / trace
  if (!is.finite(ratio + freedom) || trace <= 0 || df <= 0) {
    return(no_test())
  }
  p_value <- pf(ratio, freedom, freedom * df, lower.tail = FALSE)
  list(freedom = freedom, df = freedom * df, ratio = ratio, p_value = p_value)
}

no_test <- function() list(freedom = NA_real_, df = NA_real_, ratio = NA_real_, p_value = NA_real_)

# The test of all slopes, on the curves' principal scores. Each counts by its variance.
test_curves <- function(trained, outcome, control, sandwich_of) {
  fields <- list(count = thresholds$modes[["one_term"]])
  scores <- call_model(rs_principal_scores, trained$prepared$plain, outcome, fields, control)
  no_effect <- numeric(length(outcome$y) * outcome$family$layers)
  score_test(scores, outcome, no_effect, has_clusters(trained, outcome), control, sandwich_of)
}

# Wald's test of many coefficients loses its power where the likelihood is far from normal, as with
# a few events in each level. So outside the linear model each term of several columns gets a score
# test along its `instruments`, beside the curves' fitted `effect`. The tests are named by term.
test_scalar_terms <- function(instruments, outcome, effect, slope_freedom, is_clustered, control) {
  wide <- unique(outcome$term_of[duplicated(outcome$term_of) & !outcome$family$is_linear])
  test <- function(term) {
    is_own <- outcome$term_of == term
    without <- revise(outcome, design = outcome$design[, !is_own, drop = FALSE])
    # A covariate's instruments add up to a shift of all layers, so the first adds no direction.
    is_free <- rev(seq_len(outcome$family$layers) <= free_layers(outcome$family))
    columns <- instruments[, c(outer(is_free, is_own, `&`)), drop = FALSE]
    score_test(columns, without, effect, is_clustered, control, new_sandwich, TRUE, slope_freedom)
  }
  lapply(setNames(nm = wide), test)
}

# Tests the `columns` that the outcome's design lacks, beside an `effect` that took so much
# `freedom` to fit. If `is_whitened`, all their directions count alike.
score_test <- function(
  columns,
  outcome,
  effect,
  is_clustered,
  control,
  sandwich_of,
  is_whitened = FALSE,
  freedom = 0
) {
  if (ncol(columns) == 0) {
    return(no_test())
  }
  fields <- list(columns = columns, effect = effect, is_whitened = is_whitened)
  fields <- c(fields, list(outcome = outcome, units = units_of(outcome)))
  null <- call_rust(rs_null_fit, more_fields = fields, control = control)
  # Residuals that are only rounding error have no direction to test.
  if (null$is_exact || ncol(null$contrasts) == 0) {
    return(no_test())
  }
  found <- sandwich_of(outcome, null$eta, null$eta)(null$contrasts)
  # Residuals are smaller than the noise. A row that stands in for several subjects loses as much as
  # all of them.
  lost <- (null$lost * sum(outcome$weights > 0) + freedom) / outcome$observations
  df <- subject_count(outcome) - ncol(outcome$design)
  df <- if (is_clustered) design_df(sampling_of(outcome)) else df
  new_test(sum(null$scores^2), found$covariance / (1 - lost), df, found$concentration)
}
