# Where a term's points lie, and what each weighs in an integral.

add_grid <- function(term, grid) {
  if (term$kind == "image") {
    if (!is.null(grid)) {
      abort(
        "grid",
        "`grid` is for curves. For the images ",
        ticked(term$label),
        ", give the voxel volume as `quadrature`."
      )
    }
    return(term)
  }
  if (is.null(grid)) {
    return(revise(term, grid = as.double(seq.int(0, 1, length.out = term$shape))))
  }
  revise(term, grid = check_grid(grid, term), has_grid = TRUE)
}

add_period <- function(term, cyclic) {
  if (!cyclic) {
    return(term)
  }
  if (term$kind == "image" || term$shape < 2) {
    abort(
      "argument",
      "`cyclic` is for curves of two points or more, which ",
      ticked(term$label),
      " is not."
    )
  }
  position <- sort(as.double(term$grid))
  revise(term, period = diff(range(position)) + median(diff(position)))
}

# Where the grid starts and ends; for a cyclic one, where it starts again.
domain_of <- function(term) {
  ends <- range(as.double(term$grid))
  if (is_cyclic(term)) ends[1] + c(0, term$period) else ends
}

is_position <- function(values) {
  is.numeric(values) || inherits(values, c("Date", "POSIXct", "difftime"))
}

check_grid <- function(grid, term) {
  grid <- plain_values(grid)
  if (inherits(grid, "POSIXlt")) {
    grid <- as.POSIXct(grid)
  }
  if (!is_position(grid) || !all(is.finite(grid))) {
    abort_argument("grid", "finite numbers or dates, one for each column", grid)
  }
  if (length(grid) != term$shape) {
    given <- paste("`grid` has", count_of(length(grid), "point"))
    held <- paste(ticked(term$label), "has", count_of(term$shape, "column"))
    is_transposed <- length(grid) == term$source$height
    remedy <- if (is_transposed) ", or transpose the curves with t(): subjects go in rows"
    abort("grid", given, ", but ", held, ". Give one position for each column", remedy, ".")
  }
  if (anyDuplicated(as.double(grid))) {
    cause <- paste(
      ticked(term$label),
      "repeats the point",
      format(grid[anyDuplicated(as.double(grid))])
    )
    abort("grid", "`grid` of ", cause, ". Average or drop the repeated columns.")
  }
  check_magnitude(as.double(grid), "`grid`")
  if (is.numeric(grid)) as.double(grid) else unname(grid)
}

# With a `period`, the last point joins the first.
trapezoid_weights <- function(position, period = NULL) {
  if (length(position) == 1) {
    return(1)
  }
  sorted <- order(position)
  steps <- diff(position[sorted])
  closing <- if (is.null(period)) 0 else period - diff(range(position))
  replace(position, sorted, (c(closing, steps) + c(steps, closing)) / 2)
}

default_quadrature <- function(term) {
  if (term$kind == "image") {
    return(if (is.null(term$space)) 1 else voxel_volume(term$space))
  }
  if (term$has_grid || is_cyclic(term) || term$shape == 1) {
    return(at_points(trapezoid_weights(as.double(term$grid), term$period), term))
  }
  weights <- rep(1 / (term$shape - 1), term$shape)
  weights[c(1, term$shape)] <- weights[1] / 2
  at_points(weights, term)
}

add_quadrature <- function(term, given) {
  revise(
    term,
    quadrature = if (is.null(given)) default_quadrature(term) else check_quadrature(given, term)
  )
}

check_quadrature <- function(quadrature, term) {
  quadrature <- plain_values(quadrature)
  if (is.numeric(quadrature) && length(quadrature) == prod(term$shape)) {
    quadrature <- at_points(quadrature, term)
  }
  is_valid <- is.numeric(quadrature) &&
    length(quadrature) %in% c(1, point_count(term)) &&
    all(is.finite(quadrature) & quadrature > 0)
  if (!is_valid) {
    expected <- paste(
      "one positive number, or one for each of the",
      count_of(prod(term$shape), "point")
    )
    abort_argument("quadrature", expected, quadrature)
  }
  check_magnitude(quadrature, "`quadrature`")
  as.double(quadrature)
}

# Positions along each axis, in [0, 1].
unit_axes <- function(term) {
  if (term$kind == "image") {
    return(lapply(term$shape, function(size) (seq_len(size) - 0.5) / size))
  }
  position <- as.double(term$grid)
  if (term$has_grid || is_cyclic(term)) {
    position <- (position - min(position)) / max(diff(domain_of(term)), .Machine$double.xmin)
  }
  list(position)
}

# Positions along each axis in the units of a bandwidth: the grid's, millimetres, or voxels.
lattice_axes <- function(term) {
  if (term$kind == "curve") {
    return(list(as.double(term$grid)))
  }
  steps <- if (is.null(term$space)) rep(1, length(term$shape)) else voxel_sizes(term$space)
  Map(function(size, step) step * seq_len(size), term$shape, steps)
}

voxel_steps <- function(term) vapply(lattice_axes(term), `[`, 0, 1)
