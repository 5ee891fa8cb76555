# Fitting on smoothed curves S x, whose slope b' gives b = S b', and choosing the bandwidth.

smooth_and_reduce <- function(terms, outcome, scope, control, summaries = NULL) {
  reduce_terms(lapply(terms, smooth_term, scope, control), outcome, scope, control, summaries)
}

# Positions along each axis in the units of a bandwidth: the grid's, millimetres, or voxels.
lattice_axes <- function(term) {
  if (term$kind == "curve") {
    return(list(as.double(term$grid)))
  }
  steps <- if (is.null(term$space)) rep(1, length(term$shape)) else voxel_sizes(term$space)
  Map(function(size, step) step * seq_len(size), term$shape, steps)
}

domain_width <- function(axes) max(vapply(axes, function(axis) diff(range(axis)), 0))

# A wider kernel is flat, and the fit would be to rounding errors.
check_bandwidth <- function(term) {
  if (!is.numeric(term$smooth) || term$smooth == 0) {
    return(invisible())
  }
  width <- domain_width(lattice_axes(term))
  if (width > 0 && term$smooth > width) {
    abort(
      "argument",
      "`smooth` is ",
      format(term$smooth),
      ", but the domain of ",
      ticked(term$label),
      " is only ",
      format(width, digits = 4),
      " wide, so no shape would be left. Give a smaller width in the grid's units, or \"auto\"."
    )
  }
}

# Smooths the rows of `table`, which lie on the points of a term from smooth_term().
smooth_rows <- function(table, term, control) {
  axes <- lattice_axes(term)
  # A curve ends at its last point, and an image half a voxel beyond it.
  ends_of <- function(axis) range(axis) + (term$kind == "image") * c(-0.5, 0.5) * axis[1]
  weights <- term$quadrature / max(term$quadrature) * !is.na(term$raw_centre)
  call_rust(
    rs_smooth,
    table = table,
    axes = axes,
    ends = lapply(axes, ends_of),
    cells = term$points %||% seq_len(prod(term$shape)),
    weights = weights,
    bandwidth = term$smooth,
    control = control
  )
}

# The term with smoothed values: in memory if the raw ones are, and otherwise in a scratch file.
smooth_term <- function(term, scope, control) {
  if (term$smooth == 0) {
    return(term)
  }
  term$raw_centre <- call_rust(rs_means, term = term, control = control)
  rows <- term$rows %||% seq_len(term$height)
  source <- if (is.null(term$volumes)) {
    list(values = smooth_rows(term, term, control))
  } else {
    list(volumes = spill_smoothed(term, rows, scope, control), width = point_count(term))
  }
  source <- c(source, list(height = length(rows), rows = NULL, packed = TRUE))
  replace(term, names(source), source)
}

# Writes the smoothed `rows` subject by subject, and describes the result as volumes of doubles.
spill_smoothed <- function(term, rows, scope, control) {
  points <- point_count(term)
  batches <- split(rows, (seq_along(rows) - 1) %/% max(1, floor(control$memory / (32 * points))))
  paths <- scratch_files(scope, length(batches), control)
  for (index in seq_along(batches)) {
    raw <- term_values(replace(term, "rows", batches[index]), control)
    values <- c(t(smooth_rows(as_table(raw), term, control)))
    suppressWarnings(try(writeBin(values, paths[index], endian = "little"), silent = TRUE))
    if (!isTRUE(file.size(paths[index]) == 8 * length(values))) {
      abort(
        "write",
        "Writing ",
        quoted(paths[index]),
        " failed. Free some disk space, or set `scratch` in rapls_control() to another folder."
      )
    }
  }
  sizes <- lengths(batches)
  each <- function(value) rep(value, sum(sizes))
  list(
    path = rep(paths, sizes),
    offset = 8 * points * (sequence(sizes) - 1),
    datatype = each(64),
    big_endian = each(0),
    slope = each(1),
    intercept = each(0)
  )
}

# From about one step to a quarter of the domain, doubling.
candidate_bandwidths <- function(term) {
  axes <- Filter(function(axis) length(axis) > 1, lattice_axes(term))
  if (length(axes) == 0) {
    return(numeric())
  }
  step <- min(vapply(axes, function(axis) median(diff(sort(axis))), 0))
  bandwidths <- domain_width(axes) / 4 / 2^(8:0)
  bandwidths[bandwidths > 0.6 * step]
}

# The bandwidth of term `index` with the highest marginal likelihood at its tuned penalty.
tune_bandwidth <- function(terms, index, plain, outcome, spec) {
  control <- spec$control
  criterion_of <- function(reduced) {
    call_rust(
      rs_tune,
      handle = reduced$handle,
      outcome = outcome,
      most_components = spec$ncomp %||% spec$max_ncomp,
      control = control,
      task = "Tuning the smoothing"
    )
  }
  criterion_at <- function(bandwidth) {
    terms[[index]]$smooth <- bandwidth
    with_scope(function(scope) criterion_of(smooth_and_reduce(terms, outcome, scope, control)))
  }
  is_plain <- identical(lapply(terms, `[[`, "smooth"), lapply(plain$sources, `[[`, "smooth"))
  criteria <- if (is_plain) criterion_of(plain) else criterion_at(0)
  bandwidths <- c(0, candidate_bandwidths(terms[[index]]))
  for (bandwidth in bandwidths[-1]) {
    criteria <- c(criteria, criterion_at(bandwidth))
    # Two clear losses in a row: the best is behind.
    if (all(utils::tail(criteria, 2) > min(criteria) + 20)) break
  }
  bandwidths[which.min(criteria)]
}
