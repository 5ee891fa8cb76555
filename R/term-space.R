# Where the voxels of a file lie.

# The shape and placement of one file's voxels. `fields` are the first file's.
space_of <- function(headers, index) {
  shape <- as.integer(headers$sizes[1:3, index])
  list(
    file = headers$given[index],
    shape = if (shape[3] == 1) shape[1:2] else shape,
    affine = matrix(headers$affines[, index], 3, byrow = TRUE),
    oriented = headers$oriented,
    fields = headers$fields
  )
}

voxel_sizes <- function(space) sqrt(colSums(space$affine[, seq_along(space$shape)]^2))

voxel_volume <- function(space) {
  edges <- space$affine[, seq_along(space$shape)]
  volume <- sqrt(max(det(crossprod(edges)), 0))
  if (!isTRUE(volume > 0)) {
    abort(
      "file",
      "The affine of ",
      quoted(space$file),
      " gives voxels no volume. Repair it, or give `quadrature`."
    )
  }
  volume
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

check_same_space <- function(space, reference) {
  differs <- function(what, own, other) {
    cause <- paste("The file", quoted(space$file), "has", what, own)
    remedy <- "Register and resample all images and the mask to one template."
    abort("file", cause, ", but ", quoted(reference$file), " has ", other, ". ", remedy)
  }
  if (!identical(space$shape, reference$shape)) {
    differs("the shape", by_sizes(space$shape), by_sizes(reference$shape))
  }
  gap <- abs(space$affine - reference$affine)
  voxel <- min(voxel_sizes(reference))
  if (max(gap[, 1:3]) <= 0.002 * voxel && max(gap[, 4]) <= 0.02 * voxel) {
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
