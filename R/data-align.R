# Puts new curves or images on the points of a fitted predictor.

# A term that reads `values` at the points of a fitted predictor.
align_term <- function(values, predictor, grid, variables) {
  term <- pair_by_id(new_values_term(values, predictor), variables)
  if (endsWith(predictor$by$variable %||% "", "$by") && is.null(term$by)) {
    abort(
      "newdata",
      "The slope of ",
      ticked(predictor$label),
      " varies. Give its curves as fx(x, by = )."
    )
  }
  if (term$has_grid) {
    grid <- grid %||% term$grid
  }
  if (term$source$kind == "long" || !is_training_grid(grid, predictor)) {
    return(regrid_term(term, predictor, grid))
  }
  what <- paste(ticked(predictor$label), "in `newdata`")
  columns <- pair_by_name(predictor$point_names, term$point_names, what)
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

new_values_term <- function(values, predictor) {
  if (inherits(values, "rapls_fx")) {
    return(as_term(values))
  }
  if (!is_image_object(values) || length(dim(values)) == 4) {
    return(source_term(as_subjects(values, predictor), predictor$label, predictor$grid))
  }
  term <- table_term(as_subjects(image_values(values), predictor), predictor$label)
  revise(term, space = space_of_object(values, ticked(predictor$label)))
}

is_training_grid <- function(grid, predictor) {
  if (is.null(grid) || !is_position(grid) || length(grid) != length(predictor$grid)) {
    return(is.null(grid))
  }
  training <- as.double(predictor$grid)
  identical(snap_times(in_units_of(plain_values(grid), predictor$grid), training), training)
}

check_new_shape <- function(term, predictor) {
  if (!is.null(term$space) && !is.null(predictor$space)) {
    check_recorded_space(term$space, rename_space(predictor$space, "the fit"))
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

# One subject can come without the subjects' dimension.
as_subjects <- function(values, predictor) {
  if (!is.numeric(values) || is_image_object(values)) {
    return(values)
  }
  values <- plain_values(values)
  if (is.null(dim(values))) {
    return(t(values))
  }
  is_one_image <- predictor$kind == "image" &&
    identical(as.integer(dim(values)), as.integer(predictor$shape))
  if (is_one_image) array(values, c(1, predictor$shape)) else values
}
