# The two scalings of the points that `tune = TRUE` tries: as given, and standardised.

# The standardising `factors` of a term and, if one product gives both, the `raw` and `standardised`
# summaries for reduce_terms().
new_scalings <- function(term, outcome, control) {
  factors <- standardising_factors(term, outcome$weights, control)
  if (!has_levels(term, outcome)) {
    return(list(factors = factors))
  }
  step <- thresholds$standardising_step
  factors <- exp(step * round(log(factors) / step))
  # Files are read in order, and the summaries of very many subjects take too much memory.
  if (term$source$kind != "table" || length(outcome$y) > 2000) {
    return(list(factors = factors))
  }
  both <- call_rust(
    rs_summarise_twice,
    term = basis_readings(list(term), outcome, control)[[1]],
    multiples = factors * (max(term$quadrature) / max(term$quadrature * factors)),
    control = control,
    task = "Reading the curves"
  )
  list(factors = factors, raw = both[1], standardised = both[2])
}

has_levels <- function(term, outcome) {
  point_count(term) >= max(thresholds$fewest_levelled_points, length(outcome$y))
}

# The factor on each point's quadrature weight that gives all points one variance, and keeps the
# total.
standardising_factors <- function(term, weights, control) {
  variances <- call_rust(
    rs_variances,
    term = reading_of(term),
    weights = weights,
    control = control
  )
  varies <- term$quadrature / max(term$quadrature) * (variances > 0)
  if (!any(varies > 0)) {
    return(variances + 1)
  }
  1 / (variances / weighted.mean(variances, varies) + thresholds$least_standardised_variance)
}

with_factors <- function(term, factors) revise(term, quadrature = term$quadrature * factors)
