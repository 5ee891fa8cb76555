# Puts new curves or images on the points of a fitted predictor.

# A term that reads `values` at the points of a fitted predictor.
align_term <- function(values, predictor, grid, variables) {
  term <- if (inherits(values, "rapls_fx")) {
    as_term(values)
  } else {
    source_term(as_subjects(values, predictor), predictor$label)
  }
  term <- pair_by_id(term, variables)
  if (term$has_grid) {
    grid <- grid %||% term$grid
  }
  is_regridded <- term$source$kind == "long" ||
    (!is.null(grid) && !identical(as.double(grid), as.double(predictor$grid)))
  if (is_regridded) {
    return(regrid_term(term, predictor, grid))
  }
  columns <- match_point_names(term, predictor)
  if (is.null(columns)) {
    check_new_shape(term, predictor)
  }
  if (predictor$gaps != "omit") {
    ordered <- table_term(term$source$values[, columns %||% TRUE, drop = FALSE], predictor$label)
    return(regrid_term(ordered, predictor, predictor$grid))
  }
  points <- if (is.null(columns)) predictor$points else at_points(columns, predictor)
  revise(term, points = points, quadrature = predictor$quadrature)
}

check_new_shape <- function(term, predictor) {
  if (!is.null(term$space) && !is.null(predictor$space)) {
    check_same_space(term$space, predictor$space)
  }
  is_flattened <- length(term$shape) == 1 && term$shape == prod(predictor$shape)
  if (!is_flattened && !identical(as.integer(term$shape), as.integer(predictor$shape))) {
    abort(
      "newdata",
      ticked(predictor$label),
      " in `newdata` has ",
      by_sizes(term$shape),
      " points a subject, but the fit has ",
      by_sizes(predictor$shape),
      ". Give it on the training grid, with subjects first",
      if (predictor$kind == "curve") ", or give its own `grid`",
      "."
    )
  }
}

# Curves with gaps, or at other positions, filled in on the fitted predictor's grid.
regrid_term <- function(term, predictor, grid) {
  if (predictor$kind != "curve" || term$kind != "curve") {
    abort(
      "newdata",
      "Only curves can be given on another `grid`, and ",
      ticked(predictor$label),
      " holds images."
    )
  }
  if (term$source$kind != "long") {
    term$grid <- check_grid(grid, term)
  }
  observed <- observations(term)
  domain <- range(as.double(predictor$grid))
  outside <- sum(
    observation_counts(observed) - observation_counts(lapply(observed, within_domain, domain))
  )
  if (outside > 0) {
    abort(
      "newdata",
      ticked(predictor$label),
      " in `newdata` has ",
      count_of(outside, "value"),
      " outside the training domain, ",
      describe_domain(predictor$grid),
      ". Check the units of its grid, or drop those points."
    )
  }
  report_short_curves(observed, predictor, predictor$gaps)
  values <- fill_curves(observed, predictor)
  if (predictor$gaps == "omit" && term$source$kind != "long") {
    values[observation_counts(observed) < term$shape, ] <- NA
  }
  term <- table_term(values, predictor$label)
  revise(term, points = predictor$points, quadrature = predictor$quadrature)
}

# One subject can come without the subjects' dimension.
as_subjects <- function(values, predictor) {
  if (!is.numeric(values)) {
    return(values)
  }
  if (is.null(dim(values))) {
    return(t(values))
  }
  is_one_image <- predictor$kind == "image" &&
    identical(as.integer(dim(values)), as.integer(predictor$shape))
  if (is_one_image) array(values, c(1, predictor$shape)) else values
}

# The new column of each training column; NULL if names do not settle it.
match_point_names <- function(term, predictor) {
  wanted <- predictor$point_names
  given <- term$point_names
  if (identical(wanted, given) || anyDuplicated(wanted) || !any(wanted %in% given)) {
    return(NULL)
  }
  if (!all(wanted %in% given)) {
    abort(
      "newdata",
      ticked(predictor$label),
      " in `newdata` has ",
      length(given),
      " columns for the fit's ",
      length(wanted),
      ", and lacks ",
      ticked(setdiff(wanted, given)),
      ". Give the columns of the training data."
    )
  }
  match(wanted, given)
}
