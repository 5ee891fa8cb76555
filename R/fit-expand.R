# From reduced slopes to each term's own points, through smoothing and sparsity.

# For each term, the columns of `exact` on its points, and those of `compact` in a packed form.
expand_slopes <- function(reduced, exact, compact, control) {
  call_rust(
    rs_expand,
    handle = reduced$handle,
    terms = reduced$readings,
    slopes = cbind(exact, compact),
    exact = ncol(exact),
    control = control,
    task = "Computing the slope"
  )
}

# For each term, the columns of `slopes` at its points.
slopes_on_grid <- function(reduced, slopes, control) {
  restore <- function(expanded, kernel, is_kept) {
    values <- expanded$exact
    if (!is.null(kernel)) {
      values <- t(smooth_rows(table_source(t(values)), kernel, control))
    }
    if (is.null(is_kept)) {
      return(values)
    }
    whole <- matrix(0, length(is_kept), ncol(values))
    whole[is_kept, ] <- values
    whole
  }
  expanded <- expand_slopes(reduced, cbind(slopes), NULL, control)
  Map(restore, expanded, reduced$kernels, reduced$kept %||% list(NULL))
}

# For each term, the `exact` basis of the path, and the jackknife deviations as `compact` floats
# in multiples of `unit`. A sparse fit's deviations are on the grid already, term above term.
expand_fit <- function(reduced, basis, deviations, control) {
  if (is.null(reduced$kept) && all(lengths(reduced$kernels) == 0)) {
    return(expand_slopes(reduced, basis, deviations, control))
  }
  by_term <- if (is.null(deviations)) {
    list(numeric())
  } else if (is.null(reduced$kept)) {
    slopes_on_grid(reduced, deviations, control)
  } else {
    split.data.frame(deviations, rep(seq_along(reduced$kept), lengths(reduced$kept)))
  }
  pack <- function(exact, deviations) {
    unit <- max(abs(deviations), .Machine$double.xmin)
    compact <- writeBin(c(t(deviations)) / unit, raw(), size = 4, endian = "little")
    list(exact = exact, compact = compact, unit = unit)
  }
  Map(pack, slopes_on_grid(reduced, basis, control), by_term)
}
