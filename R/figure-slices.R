# Where a map is cut, and what lies behind it.

voxel_unit <- function(predictor) {
  has_volume <- !is.null(predictor$space) &&
    isTRUE(all.equal(predictor$quadrature, voxel_volume(predictor$space)))
  if (has_volume) {
    paste0("mm^", length(predictor$shape))
  } else if (all(predictor$quadrature == 1)) {
    "voxel"
  } else {
    "unit of weight"
  }
}

is_triple <- function(at) is.numeric(at) && length(at) == 3

is_voxel_of <- function(at, shape) {
  is_triple(at) && isTRUE(all(at == round(at) & at >= 1 & at <= shape))
}

voxel_at_mm <- function(display, predictor) {
  if (!is_oriented(predictor) || !is.null(display[["at"]])) {
    abort("argument", "`at_mm` needs images whose files place them in space, and no `at`. Use one.")
  }
  at <- if (is_triple(display$at_mm)) c(to_voxels(rbind(display$at_mm), predictor$space))
  if (!is_voxel_of(at, predictor$shape)) {
    abort_argument("at_mm", "x, y and z in millimetres, within the images", display$at_mm)
  }
  at
}

crossing_voxel <- function(display, shown, predictor) {
  shape <- dim(shown)
  if (!is.null(display$at_mm)) {
    return(voxel_at_mm(display, predictor))
  }
  if (is.null(display[["at"]])) {
    has_peak <- any(shown != 0, na.rm = TRUE)
    return(if (has_peak) drop(arrayInd(which.max(abs(shown)), shape)) else ceiling(shape / 2))
  }
  if (!is_voxel_of(display[["at"]], shape)) {
    abort_argument(
      "at",
      paste("the three indices of a voxel within", by_sizes(shape)),
      display[["at"]]
    )
  }
  display[["at"]]
}

# Refuses or reports the parts of a `display` that these `predictors` cannot use.
check_slices_asked <- function(display, predictors) {
  axes <- max(lengths(field_of(predictors, "shape")))
  unused <- c(if (axes < 3) c("at", "at_mm", "slices"), if (axes < 2) "background")
  unused <- names(Filter(Negate(is.null), display[unused]))
  if (length(unused) > 0) {
    warn("argument", ticked(unused), " is for slices of images, and has no part here. Take it out.")
  } else if (!isFALSE(display$slices %||% FALSE) && !is.null(c(display[["at"]], display$at_mm))) {
    abort("argument", "A row of `slices` crosses at no `at` or `at_mm`. Give one of them.")
  }
}

slices_of <- function(predictor, shown, display) {
  if (length(predictor$shape) == 2) {
    return(list(whole_section(predictor)))
  }
  if (is.null(display$slices) || isFALSE(display$slices)) {
    return(cross_sections(predictor, crossing_voxel(display, shown, predictor)))
  }
  transverse <- function(at) revise(cross_sections(predictor, at)[[1]], cross = NULL)
  lapply(asplit(row_voxels(display$slices, shown, predictor), 1), transverse)
}

# The heights of `voxels`: z in millimetres, or else the third index.
slice_heights <- function(voxels, predictor) {
  (if (is_oriented(predictor)) to_millimetres(voxels, predictor$space) else voxels)[, 3]
}

# A voxel in each of the transverse `slices`, as rows. TRUE asks for six through what is `shown`.
row_voxels <- function(slices, shown, predictor) {
  axis <- if (is_oriented(predictor)) match(3, abs(axis_directions(predictor$space$affine))) else 3
  column <- matrix(ceiling(predictor$shape / 2), predictor$shape[axis], 3, byrow = TRUE)
  column[, axis] <- seq_len(nrow(column))
  heights <- slice_heights(column, predictor)
  if (isTRUE(slices)) {
    held <- heights[slice.index(shown, axis)[which(shown != 0)]]
    slices <- quantile(if (length(held) > 0) held else heights, (1:6 - 0.5) / 6, names = FALSE)
  }
  slack <- voxel_steps(predictor)[axis] / 2
  if (
    !is.numeric(slices) ||
      length(slices) == 0 ||
      !isTRUE(all(abs(slices - mean(range(heights))) <= diff(range(heights)) / 2 + slack))
  ) {
    abort_argument("slices", paste("TRUE, or heights from", describe_domain(heights)), slices)
  }
  column[
    unique(vapply(slices, function(height) which.min(abs(heights - height)), 0)),
    ,
    drop = FALSE
  ]
}

# The slices through `at`: transverse, coronal and sagittal, with the subject's left on the left.
# Each has its voxels' `cells` as a matrix. Without a known orientation, they follow the array's
# axes and their sides are not marked.
cross_sections <- function(predictor, at) {
  oriented <- is_oriented(predictor)
  directions <- if (oriented) axis_directions(predictor$space$affine) else 1:3
  # The voxel axes that run right, anterior and superior, and each one's indices in that direction.
  axes <- order(abs(directions))
  indices <- Map(function(size, way) if (way < 0) size:1 else 1:size, predictor$shape, directions)
  strides <- cumprod(c(1, predictor$shape))
  section <- function(normal) {
    across <- axes[-normal]
    offsets <- lapply(across, function(axis) (indices[[axis]] - 1) * strides[axis])
    list(
      cells = outer(offsets[[1]], offsets[[2]], `+`) +
        (at[axes[normal]] - 1) * strides[axes[normal]] +
        1,
      steps = voxel_steps(predictor)[across],
      cross = mapply(match, at[across], indices[across]),
      caption = if (oriented) {
        position <- to_millimetres(rbind(at), predictor$space)[normal]
        paste(c("x", "y", "z")[normal], "=", round(position, 1), "mm")
      } else {
        paste(c("i", "j", "k")[normal], "=", at[normal])
      },
      sides = if (oriented) list(c("P", "A"), c("L", "R"), c("L", "R"))[[normal]]
    )
  }
  lapply(3:1, section)
}

whole_section <- function(predictor) {
  shape <- predictor$shape
  list(
    cells = array(seq_len(prod(shape)), shape),
    steps = voxel_steps(predictor),
    caption = paste0("i = 1 to ", shape[1], " across, j = 1 to ", shape[2], " upwards")
  )
}

# The `background` at these `cells` of the predictor; by default the subjects' mean image.
background_at <- function(background, cells, predictor) {
  if (is.null(background)) {
    mean <- predictor$by$centre %||% predictor$centre
    return(if (is.null(mean)) NA else on_grid(mean, predictor)[cells])
  }
  read_onto(background, predictor, cells, "background")$values
}
