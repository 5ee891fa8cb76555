# Fitting on smoothed curves S x, whose slope b' gives b = S b'.

domain_width <- function(axes) max(vapply(axes, function(axis) diff(range(axis)), 0))

# A wider kernel is flat, and the fit would be to rounding errors.
check_bandwidth <- function(term) {
  if (!is.numeric(term$asked$smooth) || term$asked$smooth == 0) {
    return(invisible())
  }
  width <- domain_width(lattice_axes(term))
  if (width > 0 && term$asked$smooth > width) {
    domain <- paste("the domain of", ticked(term$label), "is only", format(width, digits = 4))
    cause <- paste0(", but ", domain, " wide, so no shape would be left.")
    remedy <- " Give a smaller width in the grid's units, or \"auto\"."
    abort("argument", "`smooth` is ", format(term$asked$smooth), cause, remedy)
  }
}

# The kernel S on the points of `term`, with the raw curves' `centre`; NULL for no smoothing.
new_kernel <- function(term, bandwidth, control, centre = term_means(term, control)) {
  if (bandwidth == 0) {
    return(NULL)
  }
  axes <- lattice_axes(term)
  # A curve ends at its last point, and an image half a voxel beyond it.
  ends_of <- function(axis) range(axis) + (term$kind == "image") * c(-0.5, 0.5) * axis[1]
  list(
    shape = "gaussian",
    axes = axes,
    ends = if (is_cyclic(term)) list(domain_of(term)) else lapply(axes, ends_of),
    is_cyclic = is_cyclic(term),
    cells = used_points(term),
    weights = term$quadrature / max(term$quadrature) * !is.na(centre),
    bandwidth = bandwidth,
    centre = centre
  )
}

smooth_rows <- function(table, kernel, control) {
  call_rust(rs_smooth, table = table, kernel = kernel, control = control)
}

# The term with smoothed values: in memory if the raw ones are, and otherwise in a scratch file.
smooth_term <- function(term, kernel, scope, control) {
  if (is.null(kernel)) {
    return(term)
  }
  source <- if (term$source$kind == "files") {
    volumes <- spill_smoothed(term, kernel, scope, control)
    file_source(volumes, smoothed_count(term, kernel), control$memory, is_packed = TRUE)
  } else {
    table_source(smooth_rows(reading_of(term), kernel, control), is_packed = TRUE)
  }
  if (!is.null(kernel$bins)) {
    firsts <- match(seq_along(kernel$totals), kernel$bins)
    term <- revise(term, points = used_points(term)[firsts], quadrature = kernel$totals)
  }
  revise(term, source = source)
}

smoothed_count <- function(term, kernel) max(kernel$bins %||% point_count(term))

# Writes the smoothed values subject by subject, and describes the result as volumes of doubles.
spill_smoothed <- function(term, kernel, scope, control) {
  rows <- used_rows(term)
  points <- point_count(term)
  batches <- split(rows, (seq_along(rows) - 1) %/% max(1, floor(control$memory / (32 * points))))
  paths <- scratch_files(scope, length(batches), control)
  for (index in seq_along(batches)) {
    raw <- term_values(with_rows(unscaled(term), batches[[index]]), control)
    values <- c(t(smooth_rows(table_source(raw), kernel, control)))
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
    offset = 8 * smoothed_count(term, kernel) * (sequence(sizes) - 1),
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
