#' Images in NIfTI files
#'
#' `images()` names the files that hold a functional predictor. It reads and checks their headers
#' and the mask, and no subject's voxels: a fit streams those in blocks, so the images never become
#' one R matrix. See `vignette("brain-images")`.
#'
#' It reads NIfTI-1 and NIfTI-2, as `.nii` or `.hdr`/`.img`, compressed or not, in either byte
#' order, with integers of 8 to 64 bits or floats of 32 or 64, scaled as the header says. All files
#' and the mask must have one shape and, up to rounding, one affine. The default quadrature weight
#' is the voxel volume. Voxels that are not finite in every subject leave the mask, with a message.
#'
#' @section Memory, disk and clusters:
#' Voxel blocks stay within `memory` of [rapls_control()]. A compressed file is decompressed once a
#' call into `scratch`, which needs room for all of them, and is emptied however the call ends.
#' Under a `future::plan()`, the workers share the heavy pass over the voxels; they must see the
#' files, and `scratch`, under the same paths. If a worker is lost, the fit stops with an error.
#'
#' @param paths Character vector: a file for each subject, or one 4-D file with a volume for each.
#' @param mask String naming a file whose nonzero voxels are used, a logical array, or `NULL`.
#' @return An object of class `rapls_images`, for [fx()]. It can be subset with `[`, and be a column
#'   of a data frame.
#' @seealso [write_image()]
#' @examples
#' paths <- replicate(30, tempfile(fileext = ".nii"))
#' subjects <- data.frame(y = rnorm(30), path = paths)
#' for (i in 1:30) {
#'   write_image(array(rnorm(512) + subjects$y[i] * (1:512 < 100), c(8, 8, 8)), paths[i])
#' }
#'
#' fit <- rapls(y ~ fx(images(path)), subjects)
#' plot(fit)
#' unlink(paths)
#' @export
images <- function(paths, mask = NULL) {
  if (missing(paths)) {
    abort("argument", "`paths` is missing. Give the NIfTI files.")
  }
  if (is.factor(paths)) {
    paths <- as.character(paths)
  }
  headers <- read_headers(paths, "paths")
  space <- space_of(headers, 1)
  for (index in seq_along(paths)[-1]) {
    check_same_space(space_of(headers, index), space)
  }
  counts <- headers$sizes[4, ]
  if (length(paths) > 1 && any(counts > 1)) {
    abort(
      "file",
      "The file ",
      quoted(paths[which(counts > 1)[1]]),
      " holds ",
      max(counts),
      " volumes. ",
      "Give one volume a file, or a single 4-D file."
    )
  }
  volumes <- headers$volumes
  if (counts[1] > 1) {
    volumes <- lapply(volumes, rep, counts)
    volumes$offset <- volumes$offset +
      (seq_len(counts) - 1) * (volumes$end - volumes$offset) / counts
  }
  term <- list(label = "paths", kind = "image", shape = space$shape, space = space)
  new_images(volumes, space, add_mask(term, mask)$points)
}

new_images <- function(volumes, space, points) {
  structure(volumes$path, volumes = volumes, space = space, points = points, class = "rapls_images")
}

#' @export
`[.rapls_images` <- function(x, i) {
  volumes <- lapply(attr(x, "volumes"), `[`, i)
  if (anyNA(volumes$path)) {
    abort("argument", "The index goes beyond the ", count_of(length(x), "image"), ", or is NA.")
  }
  new_images(volumes, attr(x, "space"), attr(x, "points"))
}

#' @export
as.data.frame.rapls_images <- function(x, ..., nm = deparse1(substitute(x))) {
  as.data.frame.vector(x, ..., nm = nm)
}

#' @export
format.rapls_images <- function(x, ...) basename(attr(x, "volumes")$path)

#' @export
print.rapls_images <- function(x, ...) {
  cat(
    count_of(length(x), "subject"),
    " in NIfTI files, ",
    describe_term(file_term(x, "x")),
    "\n",
    sep = ""
  )
  invisible(x)
}

read_headers <- function(paths, name) {
  if (!is.character(paths) || length(paths) == 0 || anyNA(paths)) {
    abort_argument(name, "the names of NIfTI files, none missing", paths)
  }
  # Absolute paths stay valid on workers, and after the working directory changes.
  absolute <- file.path(normalizePath(dirname(paths), "/", mustWork = FALSE), basename(paths))
  c(call_rust(rs_read_headers, paths = enc2native(absolute)), list(given = paths))
}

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
    abort(
      "file",
      "The file ",
      quoted(space$file),
      " has ",
      what,
      " ",
      own,
      ", but ",
      quoted(reference$file),
      " has ",
      other,
      ". Register and resample all images and the mask to one template."
    )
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

mask_array <- function(path, term) {
  if (!is_string(path)) {
    abort_argument("mask", "one file, or a logical array", path)
  }
  file <- file_term(images(path), "mask")
  if (file$height > 1) {
    abort("file", "The mask ", quoted(path), " holds ", file$height, " volumes. Give one.")
  }
  if (!is.null(term$space)) {
    check_same_space(file$space, term$space)
  }
  control <- rapls_control()
  with_scope(function(scope) {
    array(term_values(stage_terms(list(file), scope, control)[[1]], control), file$shape)
  })
}

file_term <- function(files, label) {
  space <- attr(files, "space")
  list(
    label = label,
    kind = "image",
    volumes = attr(files, "volumes"),
    height = length(files),
    shape = space$shape,
    width = prod(space$shape),
    points = attr(files, "points"),
    space = space
  )
}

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
