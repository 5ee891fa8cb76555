#' Images in NIfTI files
#'
#' `images()` names the files that hold a functional predictor. It reads and checks their headers
#' and the mask, and no subject's voxels: a fit streams those in blocks, so the images never become
#' one R matrix. See `vignette("brain-images")`.
#'
#' It reads NIfTI-1, NIfTI-2 and Analyze 7.5, as `.nii` or `.hdr`/`.img`, compressed or not, in
#' either byte order, with integers of 8 to 64 bits or floats of 32 or 64, scaled as the header
#' says. All files and the mask must have one shape and, up to rounding, one affine. Lengths are
#' converted to millimetres, and the default quadrature weight is the voxel volume. Voxels that are
#' not finite in every subject leave the mask, with a message.
#'
#' @section Where the voxels lie:
#' Voxels are placed in space as the Python package nibabel places them. A NIfTI file is placed by
#' its header's sform, or else its qform; with neither, it is centred, and plots do not label its
#' sides. An Analyze file is placed by the affine in SPM's `.mat` file beside it. Without that, its
#' first axis runs from right to left, around SPM's origin or the centre. An Analyze file without a
#' scale factor is scaled by `cal_max` and `glmax`, as SPM2 does.
#'
#' @section As a column:
#' Each element is its subject's path, so base R, tibble, dplyr and data.table can sort, filter,
#' join, stack and assign the rows. A fit reads the headers again. The mask belongs to the column:
#' stacking columns with different masks is an error, except in data.table, which keeps the first.
#'
#' @section Memory, disk and parallel workers:
#' Voxel blocks stay within `memory` of [rapls_control()]. A compressed file is decompressed once a
#' call into `scratch`, which needs room for all of them. The copies go when the call ends; those of
#' a killed process go with your next call on that machine that reads files.
#' Under a `future::plan()`, the workers share the heavy pass over the voxels; they must see the
#' files, and `scratch`, under the same paths. If a worker is lost, the fit stops with an error.
#'
#' @param paths Character vector: a file for each subject, or one 4-D file with a volume for each.
#'   `"all.nii,7"` is the seventh volume of that file. `NA` or `""` is a missing image.
#' @param mask String naming a file whose nonzero voxels are used, a logical array, an image of
#'   RNifti, or `NULL`.
#' @return An object of class `rapls_images`, for [fx()].
#' @seealso [write_image()]
#' @examples
#' paths <- replicate(30, tempfile(fileext = ".nii"))
#' subjects <- data.frame(y = rnorm(30), path = paths)
#' for (i in 1:30) {
#'   voxels <- array(rnorm(512) + subjects$y[i] * (1:512 < 100), c(8, 8, 8))
#'   write_image(voxels, paths[i], template = diag(4))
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
  entries <- if (inherits(paths, "rapls_images")) {
    image_entries(paths)
  } else {
    as_entries(paths, "paths")
  }
  if (all(is.na(entries))) {
    abort_argument("paths", "the names of NIfTI files, at least one of them known", paths)
  }
  if (length(entries) == 1 && is.na(split_entries(entries)$volume)) {
    entries <- entries_of_file(entries)
  }
  space <- read_volumes(entries[!is.na(entries)])$space
  points <- add_mask(path_term(entries, space, "paths"), mask)$points
  structure(
    entries,
    space = rename_space(space, "the first image"),
    points = points,
    class = "rapls_images"
  )
}

# An entry for each volume.
entries_of_file <- function(path) {
  header <- read_headers(path)
  count <- header$sizes[4]
  if (header$holds_vectors) {
    cause <- paste("The file", quoted(path), "holds", count, "values a voxel, and not subjects.")
    abort("file", cause, " Give a file for each subject, and pick a value as in \"a.nii,1\".")
  }
  if (count > 1) volume_entries(path, seq_len(count)) else path
}

images_like <- function(entries, x) {
  structure(entries, space = attr(x, "space"), points = attr(x, "points"), class = "rapls_images")
}

images_term <- function(x, label) {
  entries <- image_entries(x)
  space <- rename_space(attr(x, "space"), "the first image, when images() read it,")
  # Without a mask, nothing ties the files to the space that they had.
  if (is.null(attr(x, "points")) && !all(is.na(entries))) {
    first <- entries[!is.na(entries)][1]
    space <- tryCatch(read_volumes(first)$space, rapls_error_file = function(error) space)
  }
  revise(path_term(entries, space, label), points = attr(x, "points"))
}

# The entries of `value`, which is to join the column `x`.
joining_entries <- function(value, x) {
  if (!inherits(value, "rapls_images")) {
    return(as_entries(value, "value"))
  }
  space_of <- function(column, name) rename_space(attr(column, "space"), name)
  check_same_space(space_of(value, "the second column"), space_of(x, "the first"))
  if (!identical(attr(value, "points"), attr(x, "points"))) {
    abort(
      "mask",
      "These columns of images have different masks. Join their paths, and call images() once."
    )
  }
  image_entries(value)
}

#' @export
`[.rapls_images` <- function(x, i) images_like(image_entries(x)[i], x)

#' @export
`[<-.rapls_images` <- function(x, i, value) {
  entries <- image_entries(x)
  entries[i] <- joining_entries(value, x)
  images_like(entries, x)
}

#' @export
`[[<-.rapls_images` <- `[<-.rapls_images`

#' @export
c.rapls_images <- function(...) {
  images_like(unlist(lapply(list(...), joining_entries, ..1), use.names = FALSE), ..1)
}

#' @export
rep.rapls_images <- function(x, ...) x[rep(seq_along(x), ...)]

#' @rawNamespace S3method(vctrs::vec_ptype2, rapls_images.rapls_images, common_images)
common_images <- function(x, y, ...) c(x[0], y[0])

#' @rawNamespace S3method(vctrs::vec_cast, rapls_images.rapls_images, cast_images)
cast_images <- function(x, to, ...) c(to[0], x)

#' @export
as.data.frame.rapls_images <- function(x, ..., nm = deparse1(substitute(x))) {
  as.data.frame.vector(x, ..., nm = nm)
}

#' @export
format.rapls_images <- function(x, ...) format(basename(as.vector(unclass(x))), justify = "none")

#' @export
print.rapls_images <- function(x, ...) {
  term <- revise(path_term(character(), attr(x, "space"), "x"), points = attr(x, "points"))
  cat(count_of(length(x), "subject"), " in NIfTI files, ", describe_term(term), "\n", sep = "")
  invisible(x)
}
