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
  files <- read_files(paths)
  new_images(files$volumes, files$space, add_mask(file_term(files, "paths"), mask)$points)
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
    describe_term(images_term(x, "x")),
    "\n",
    sep = ""
  )
  invisible(x)
}

images_term <- function(x, label) {
  revise(file_term(attributes(x), label), points = attr(x, "points"))
}
