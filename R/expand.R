# From a trained model's reduced slopes to each term's own points, through smoothing and sparsity.

is_transformed <- function(trained) {
  any(vapply(
    trained$reduced$sources,
    function(source) source$smooth > 0 || !is.null(source$kept),
    TRUE
  ))
}

# For each term, the columns of `slopes` at its points.
slopes_on_grid <- function(trained, slopes, control) {
  restore <- function(expanded, source, term) {
    values <- expanded$exact
    if (source$smooth > 0) {
      values <- t(smooth_rows(as_table(t(values)), source, control))
    }
    if (is.null(source$kept)) {
      return(values)
    }
    whole <- matrix(0, point_count(term), ncol(values))
    whole[source$kept, ] <- values
    whole
  }
  Map(
    restore,
    expand_slopes(trained$reduced, slopes, NULL, control),
    trained$reduced$sources,
    trained$terms
  )
}

# For each term, the `exact` basis of the path, and the jackknife deviations as `compact` floats
# in multiples of `unit`. A sparse fit's deviations are on the grid already, term above term.
expand_fit <- function(trained, deviations, control) {
  basis <- trained$selection$components$basis
  if (!is_transformed(trained)) {
    return(expand_slopes(trained$reduced, basis, deviations, control))
  }
  by_term <- if (is.null(deviations)) {
    list(numeric())
  } else if (is_sparse(trained$terms)) {
    sizes <- vapply(trained$terms, point_count, 0)
    split.data.frame(deviations, rep(seq_along(sizes), sizes))
  } else {
    slopes_on_grid(trained, deviations, control)
  }
  pack <- function(exact, deviations) {
    unit <- max(abs(deviations), .Machine$double.xmin)
    list(
      exact = exact,
      compact = writeBin(c(t(deviations)) / unit, raw(), size = 4, endian = "little"),
      unit = unit
    )
  }
  Map(pack, slopes_on_grid(trained, basis, control), by_term)
}

is_sparse <- function(terms) !all(vapply(terms, function(term) identical(term$sparsity, 0), TRUE))
