#' Write a map as a NIfTI file
#'
#' Writes unscaled 64-bit floats, with `NaN` for `NA`. The file appears only once it is complete, so
#' a write that fails or is interrupted leaves an earlier file whole.
#'
#' @param x A numeric 2-D or 3-D array. One from [slope()] or [vip()] of a fit to [images()] carries
#'   the placement of those files, which arithmetic on it keeps.
#' @param path String ending in `.nii` or `.nii.gz`.
#' @param template Where the voxels lie, if `x` does not say: the name of a NIfTI file, the result
#'   of [images()], or a numeric 4-by-4 affine. Without one, the file has unit voxels and no
#'   orientation.
#' @return `path`, invisibly.
#' @examples
#' path <- tempfile(fileext = ".nii.gz")
#' write_image(array(rnorm(60), c(5, 4, 3)), path, template = diag(c(2, 2, 2, 1)))
#' images(path)
#' unlink(path)
#' @export
write_image <- function(x, path, template = NULL) {
  if (!all(is_numeric_like(x), length(dim(x)) %in% 2:3, dim(x) %in% 1:32767)) {
    abort_argument(
      "x",
      "a numeric 2-D or 3-D array with sides up to 32,767, such as slope() of images",
      x
    )
  }
  check_nifti_path(if (!missing(path)) path)
  fields <- if (is.null(template)) {
    attr(x, "nifti") %||% affine_fields(diag(4), code = 0)
  } else {
    template_fields(template, dim(x))
  }
  partial <- tempfile(
    "partial",
    normalizePath(dirname(path)),
    if (endsWith(path, ".gz")) ".nii.gz" else ".nii"
  )
  on.exit(unlink(partial))
  values <- as.double(x)
  call_rust(
    rs_write_image,
    path = enc2native(partial),
    values = replace(values, is.na(values), NaN),
    shape = as.double(dim(x)),
    fields = fields
  )
  if (!suppressWarnings(file.rename(partial, path))) {
    abort(
      "write",
      "The file ",
      quoted(path),
      " could not be replaced. Check that it is not a folder, or in use."
    )
  }
  invisible(path)
}

check_nifti_path <- function(path) {
  if (!is_string(path) || !grepl("\\.nii(\\.gz)?$", path)) {
    abort_argument("path", "a file name that ends in .nii or .nii.gz", path)
  }
  if (!dir.exists(dirname(path))) {
    abort(
      "write",
      "The folder of `path`, ",
      quoted(dirname(path)),
      ", does not exist. Create it first."
    )
  }
}

template_fields <- function(template, shape) {
  if (is.numeric(template) && identical(dim(template), c(4L, 4L)) && all(is.finite(template))) {
    return(affine_fields(template, code = 2))
  }
  if (!is.character(template)) {
    abort_argument("template", "a NIfTI file, images(), or a 4 x 4 affine", template)
  }
  space <- attr(template, "space") %||% space_of(read_headers(template, "template"), 1)
  if (!identical(c(space$shape, 1L)[1:3], c(shape, 1L)[1:3])) {
    cause <- paste0("`x` is ", by_sizes(shape), ", but `template` is ", by_sizes(space$shape))
    abort("size", cause, ". Give a template of the same shape.")
  }
  space$fields
}

# The header's qform and sform codes, units (2 is mm), pixdim, quaternion and affine rows.
affine_fields <- function(affine, code) {
  c(0, code, 2, 1, sqrt(colSums(affine[1:3, 1:3]^2)), numeric(6), t(affine[1:3, ]))
}
