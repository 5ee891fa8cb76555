# Where the voxels of an image lie.

# `fields` are those of a header that place its voxels. Messages call the image by its `name`.
new_space <- function(fields, shape, name) {
  shape <- as.integer(c(shape, 1)[1:3])
  placement <- call_rust(rs_place, fields = as.double(fields), sizes = as.double(shape))
  list(
    name = name,
    shape = if (shape[3] == 1) shape[1:2] else shape,
    affine = matrix(placement$affine, 3, byrow = TRUE),
    oriented = placement$oriented,
    fields = fields
  )
}

# Built afresh, because release 0.1.0 kept a subject's path there, and the file's own units.
rename_space <- function(space, name) {
  if (!is.null(space)) new_space(space$fields, space$shape, name)
}

is_image_object <- function(x) inherits(x, c("niftiImage", "internalImage", "nifti"))

# RNifti can keep the values outside R.
image_values <- function(x) if (is_image_object(x)) array(as.array(x), dim(x)) else x

# The space of an image of RNifti or oro.nifti, or of a map from slope(); NULL if `x` has none.
space_of_object <- function(x, name) {
  fields <- attr(x, "nifti", exact = TRUE)
  if (is_image_object(x)) {
    check_installed("RNifti", paste("Placing", name))
    if (isTRUE(attr(x, "reoriented"))) {
      abort("file", name, " was flipped as it was read. Read it with reorient = FALSE.")
    }
    header <- unclass(RNifti::niftiHeader(x))
    header$pixdim <- header$pixdim[1:4]
    fields <- unlist(header[placing_fields], use.names = FALSE)
  }
  if (any(fields[1:2] > 0)) new_space(fields, dim(x), name)
}

placing_fields <- c(
  c("qform_code", "sform_code", "xyzt_units", "pixdim"),
  paste0(
    rep(c("quatern_", "qoffset_", "srow_"), each = 3),
    c("b", "c", "d", "x", "y", "z", "x", "y", "z")
  )
)

voxel_sizes <- function(space) sqrt(colSums(space$affine[, seq_along(space$shape)]^2))

voxel_volume <- function(space) {
  edges <- space$affine[, seq_along(space$shape)]
  # Unlike det(), this decomposition does not need BLAS.
  volume <- abs(prod(diag(qr(edges, tol = 0)$qr)))
  if (!isTRUE(volume > 0)) {
    abort(
      "file",
      "The affine of ",
      space$name,
      " gives voxels no volume. Repair it, or give `quadrature`."
    )
  }
  volume
}

is_oriented <- function(predictor) isTRUE(predictor$space$oriented)

# Both take and give a row for each voxel.
to_millimetres <- function(voxels, space) {
  with_shift <- cbind(voxels - 1, rep(1, nrow(voxels)))
  times_transpose(with_shift, space$affine[, c(seq_len(ncol(voxels)), 4)])
}

to_voxels <- function(millimetres, space) {
  round(t(solve(space$affine[, 1:3], t(millimetres) - space$affine[, 4]))) + 1
}

# For `cells` in one `space`, the nearest in an `other`; NA outside it.
nearest_cells <- function(cells, space, other) {
  # From one's indices to the other's, both counted from zero.
  map <- solve(rbind(other$affine, c(0, 0, 0, 1)), rbind(space$affine, c(0, 0, 0, 1)))
  indices <- arrayInd(cells, c(space$shape, 1L)[1:3]) - 1L
  sides <- c(other$shape, 1)[1:3]
  found <- 1
  for (axis in 1:3) {
    along <- Reduce(function(sum, own) sum + map[axis, own] * indices[, own], 1:3, map[axis, 4])
    along <- floor(along + 0.5 + 1e-6)
    found <- found +
      replace(along, along < 0 | along >= sides[axis], NA) * prod(sides[seq_len(axis - 1)])
  }
  found
}

is_same_grid <- function(space, other) {
  identical(space$shape, other$shape) &&
    max(abs(space$affine - other$affine)) <= 0.002 * min(voxel_sizes(other))
}

# For each voxel axis, the nearest of right, anterior and superior (1 to 3); negative if opposite.
axis_directions <- function(affine) {
  strength <- abs(affine[, 1:3])
  directions <- integer(3)
  for (step in 1:3) {
    strongest <- arrayInd(which.max(strength), c(3, 3))
    directions[strongest[2]] <- strongest[1] * if (affine[strongest] < 0) -1 else 1
    strength[strongest[1], ] <- -1
    strength[, strongest[2]] <- -1
  }
  directions
}

orientation_code <- function(space) {
  paste(c("I", "P", "L", "", "R", "A", "S")[4 + axis_directions(space$affine)], collapse = "")
}

# nibabel centres a file that has no position. The NIfTI standard starts it at the origin, and other
# programs follow that, so either reading can match another file.
standard_affine <- function(space) {
  if (space$oriented) space$affine else cbind(abs(space$affine[, 1:3]), 0)
}

# For the space that a fit or a column `recorded`. Earlier releases gave Analyze files no position,
# and what they saved must still take those files.
check_recorded_space <- function(space, recorded) {
  is_alike <- identical(space$shape, recorded$shape) &&
    isTRUE(all.equal(voxel_sizes(space), voxel_sizes(recorded), tolerance = 0.002))
  if (recorded$oriented || !space$oriented || !is_alike) {
    return(check_same_space(space, recorded))
  }
  cause <- paste(sub("^t", "T", recorded$name), "has no position in space, but", space$name, "has.")
  inform("pairing", cause, " Their voxels are paired by index, so check that none is mirrored.")
}

check_same_space <- function(space, reference) {
  differs <- function(what, own, other) {
    cause <- paste(sub("^t", "T", space$name), "has", what, own)
    remedy <- "Register and resample all images and the mask to one template."
    abort("file", cause, ", but ", reference$name, " has ", other, ". ", remedy)
  }
  if (!identical(space$shape, reference$shape)) {
    differs("the shape", by_sizes(space$shape), by_sizes(reference$shape))
  }
  voxel <- min(voxel_sizes(reference))
  agree <- function(affine_of) {
    gap <- abs(affine_of(space) - affine_of(reference))
    max(gap[, 1:3]) <= 0.002 * voxel && max(gap[, 4]) <= 0.02 * voxel
  }
  if (agree(function(own) own$affine) || agree(standard_affine)) {
    return(invisible())
  }
  if (orientation_code(space) != orientation_code(reference)) {
    differs("the orientation", orientation_code(space), orientation_code(reference))
  }
  rows <- function(affine) {
    paste0("[", paste(apply(signif(affine, 5), 1, paste, collapse = " "), collapse = "; "), "]")
  }
  differs("the affine", rows(space$affine), rows(reference$affine))
}
