# Restricts a term to the points of a mask.

add_mask <- function(term, mask) {
  if (is.null(mask)) {
    return(term)
  }
  mask <- read_mask(mask, term)
  shape <- dim(mask) %||% length(mask)
  if (term$kind == "curve" && length(shape) %in% 2:3 && prod(shape) == term$shape) {
    term <- revise(term, kind = "image", shape = shape, point_names = NULL)
  }
  is_flat <- length(shape) == 1 && shape == prod(term$shape)
  if (!is_flat && !identical(as.integer(shape), as.integer(term$shape))) {
    abort_mask_shape(term, shape)
  }
  points <- which(as.vector(mask) != 0)
  term$points <- if (is.null(term$points)) points else intersect(term$points, points)
  if (length(term$points) == 0) {
    abort("mask", "`mask` keeps no point of ", ticked(term$label), ". Set it to TRUE where to fit.")
  }
  term
}

read_mask <- function(mask, term, name = "mask") {
  expected <- if (name == "mask") "a logical array" else "an array of labels"
  with_whole_labels(read_map(mask, term, name, expected))
}

# The values of an array, an image or a file in the space of `term`, given as the argument `name`.
read_map <- function(map, term, name, expected) {
  space <- if (!is.null(term$space)) space_of_object(map, ticked(name))
  map <- image_values(map)
  if (is.character(map)) {
    if (!is_string(map)) {
      abort_argument(name, paste("one file, or", expected), map)
    }
    entry <- as_entries(map, name)
    space <- read_volumes(entry)$space
    map <- array(read_voxels(path_term(entry, space, name)), space$shape)
  }
  if (!is.null(space) && !is.null(term$space)) {
    check_same_space(space, term$space)
  }
  if (!is_numeric_like(map)) {
    abort_argument(name, expected, map)
  }
  shape <- dim(map)
  # Files often give a volume a trailing dimension of 1.
  has_extra <- length(shape) > max(2, length(term$shape)) && shape[length(shape)] == 1
  if (has_extra) array(map, shape[-length(shape)]) else map
}

# The `values` of a `map` at these `cells` of a term, and `all` its distinct ones. If both have a
# place in space, the map can have any grid, and then `is_resampled` at its nearest voxels. One that
# `is_named` holds text.
read_onto <- function(map, term, cells, name, is_named = FALSE) {
  space <- map_space(map, name)
  is_resampled <- isTRUE(space$oriented) && is_oriented(term) && !is_same_grid(space, term$space)
  own <- if (is_resampled) list(shape = space$shape) else term
  values <- if (is_named) map else read_mask(map, own, name)
  shape <- dim(values) %||% length(values)
  if (is_resampled) {
    cells <- nearest_cells(cells, term$space, space)
    if (all(is.na(cells))) {
      abort("file", ticked(name), " does not overlap the images. Give one in their space.")
    }
  } else if (
    !identical(as.integer(shape), as.integer(term$shape)) &&
      !identical(as.double(shape), prod(term$shape))
  ) {
    abort_mask_shape(term, shape, name)
  }
  values <- as.vector(values)
  list(values = values[cells], all = unique(values), is_resampled = is_resampled)
}

map_space <- function(map, name) {
  if (is_string(map)) {
    read_volumes(as_entries(map, name))$space
  } else {
    space_of_object(map, ticked(name))
  }
}

# Whole numbers that were stored as scaled integers come back a little off: 1 as 0.99998, or 0 as
# 1e-5. They are rounded if that joins no two of them, and moves none by more than storage in one
# byte can.
with_whole_labels <- function(values) {
  distinct <- if (is.double(values)) unique(as.vector(values))
  distinct <- distinct[is.finite(distinct)]
  if (length(distinct) == 0) {
    return(values)
  }
  is_near <- all(abs(distinct - round(distinct)) <= max(abs(distinct)) / 254)
  if (is_near && !anyDuplicated(round(distinct))) round(values) else values
}

read_voxels <- function(term) {
  control <- rapls_control()
  with_scope(function(scope) term_values(stage_terms(list(term), scope, control)[[1]], control))
}

abort_mask_shape <- function(term, shape, name = "mask") {
  held <- paste("each subject of", ticked(term$label), "is", by_sizes(term$shape))
  remedy <- paste(
    "Give",
    switch(name, mask = "a mask", regions = "labels", "an image"),
    "of that shape, and put subjects first; aperm() reorders an array."
  )
  abort("mask", ticked(name), " is ", by_sizes(shape), ", but ", held, ". ", remedy)
}
