# The filters and scalings of the points that `tune = TRUE` tries. One of each makes a metric.

# What a term can be fitted through, by name; NULL is the curves as they are. The detail is what the
# finest smoothing removes: it frees a spectrum's peaks from its baseline.
new_filters <- function(term, control) {
  if (term$has_smooth || term$asked$smooth > 0) {
    return(list(given = new_kernel(term, term$asked$smooth, control)))
  }
  axes <- lapply(lattice_axes(term), sort)
  width <- if (is_cyclic(term)) term$period else domain_width(axes)
  if (point_count(term) < 3 || width == 0) {
    return(list(none = NULL))
  }
  kernel <- new_kernel(term, 1, control)
  kernel[c("axes", "ends")] <- lapply(list(axes, kernel$ends), lapply, `/`, width)
  kernel$weights <- rep_len(kernel$weights, point_count(term))
  if (term$kind == "curve") {
    kernel$cells <- at_points(order(order(term$grid)), term)
    kernel$weights <- kernel$weights / sum(kernel$weights)
  }
  filter <- function(shape, share) revise(kernel, shape = shape, bandwidth = 1 / share)
  shares <- thresholds$smoothing_shares
  smoothings <- setNames(lapply(shares, filter, shape = "smooth"), paste0("smooth 1/", shares))
  c(list(none = NULL), smoothings, list(detail = filter("detail", max(shares))))
}

# The factor on each point's quadrature weight that gives all points one variance, and keeps the total.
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
