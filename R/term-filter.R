# The filters of the curves that `tune = TRUE` tries.

# What a term can be fitted through, by name; NULL is the curves as they are. The detail is what the
# finest smoothing removes: it frees a spectrum's peaks from its baseline.
new_filters <- function(term, control) {
  if (term$has_smooth || term$asked$smooth > 0) {
    return(list(given = new_kernel(term, term$asked$smooth, control)))
  }
  filters <- smoothings(term, term_means(term, control), thresholds$smoothing_shares)
  c(filters, if (length(filters) > 1) list(detail = revise(filters[[2]], shape = "detail")))
}

# No filter, and one that smooths over each of these `shares` of the domain of a term or predictor.
smoothings <- function(term, centre, shares) {
  axes <- lapply(lattice_axes(term), sort)
  width <- if (is_cyclic(term)) term$period else domain_width(axes)
  if (point_count(term) < 3 || width == 0 || all(is.na(centre))) {
    return(list(none = NULL))
  }
  kernel <- new_kernel(term, 1, NULL, centre)
  kernel[c("axes", "ends")] <- lapply(list(axes, kernel$ends), lapply, `/`, width)
  if (term$kind == "curve") {
    kernel$cells <- at_points(order(order(term$grid)), term)
    kernel$weights <- proportions(kernel$weights)
  }
  filter <- function(share) revise(kernel, shape = "smooth", bandwidth = 1 / share)
  c(list(none = NULL), setNames(lapply(shares, filter), paste0("smooth 1/", shares)))
}

# A smoothing filter whose result is its means over `bins` of neighbouring points, which it leaves
# nearly equal. `shares` are the points' parts of their bins.
with_bins <- function(filter, term) {
  if (!identical(filter$shape, "smooth")) {
    return(filter)
  }
  sizes <- lengths(filter$axes)
  width <- min(filter$bandwidth / 2, thresholds$fewest_bins^(-1 / sum(sizes > 1)))
  bin_along <- function(axis, index) {
    step <- if (length(axis) > 1) median(diff(axis)) else width
    floor((axis - axis[1]) / (max(floor(width / step + 0.1), 1) * step) + 1e-6)[index]
  }
  along <- Map(bin_along, filter$axes, asplit(arrayInd(filter$cells, sizes), 2))
  keys <- Reduce(function(faster, slower) faster + (max(faster) + 1) * slower, along)
  is_used <- filter$weights > 0
  bins <- match(keys, unique(keys[is_used]), nomatch = 1L)
  if (2 * max(bins) > length(bins)) {
    return(filter)
  }
  weights <- term$quadrature * is_used
  totals <- c(rowsum(weights, bins))
  c(filter, list(bins = bins, shares = weights / totals[bins], totals = totals))
}

# `values` has a column for each point, or for each of the filter's bins.
filter_rows <- function(values, filter, control) {
  if (is.null(filter)) {
    return(values)
  }
  table <- c(table_source(values), list(columns = filter$bins))
  smooth_rows(table, filter[names(filter) != "bins"], control)
}
