#' Write a map as a NIfTI file
#'
#' Writes unscaled 64-bit floats, with `NaN` for `NA`. The file appears only once it is complete, so
#' a write that fails or is interrupted leaves an earlier file whole.
#'
#' @param x A numeric 2-D or 3-D array. An image of RNifti carries its placement (where its voxels
#'   lie in space), and so does a map from [slope()] or [vip()] of a fit to [images()]. Arithmetic
#'   keeps that; comparisons and [ifelse()] lose it, so give those a `template`. The
#'   [slope_regions()] of images are written with each found region's row number at its voxels.
#' @param path String ending in `.nii` or `.nii.gz`.
#' @param template Where the voxels lie: the name of a NIfTI file, the result of [images()], an
#'   array that carries a placement, or a numeric 4-by-4 affine. With no placement at all, the file
#'   has unit voxels and no orientation, and a message says so.
#' @return `path`, invisibly.
#' @examples
#' path <- tempfile(fileext = ".nii.gz")
#' write_image(array(rnorm(60), c(5, 4, 3)), path, template = diag(c(2, 2, 2, 1)))
#' images(path)
#' unlink(path)
#' @export
write_image <- function(x, path, template = NULL) {
  if (inherits(x, "rapls_regions")) {
    x <- as.array(x)
  }
  own <- space_of_object(x, "`x`")
  x <- image_values(x)
  if (!all(is_numeric_like(x), length(dim(x)) %in% 2:3, dim(x) %in% 1:32767)) {
    abort_argument(
      "x",
      "a numeric 2-D or 3-D array with sides up to 32,767, such as slope() of images",
      x
    )
  }
  check_nifti_path(if (!missing(path)) path)
  fields <- if (is.null(template)) {
    own$fields %||% attr(x, "nifti")
  } else {
    template_fields(template, dim(x), own)
  }
  if (is.null(fields)) {
    remedy <- "To place it, give a `template`, such as slope(fit) or one of the images."
    inform("placement", quoted(path), " is written without a position in space. ", remedy)
    fields <- affine_fields(diag(4), code = 0)
  }
  partial <- tempfile(
    "partial",
    normalizePath(dirname(path)),
    if (endsWith(path, ".gz")) ".nii.gz" else ".nii"
  )
  on.exit(unlink(partial), add = TRUE)
  values <- as.double(x)
  values[is.na(values)] <- NaN
  shape <- as.double(dim(x))
  tryCatch(
    call_rust(
      rs_write_image,
      path = enc2native(partial),
      values = values,
      shape = shape,
      fields = fields
    ),
    rapls_error_write = function(error) {
      abort("write", sub(partial, path, error$message, fixed = TRUE))
    }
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

template_fields <- function(template, shape, own) {
  space <- template_space(template, shape)
  if (!identical(c(space$shape, 1L)[1:3], c(shape, 1L)[1:3])) {
    cause <- paste0("`x` is ", by_sizes(shape), ", but `template` is ", by_sizes(space$shape))
    abort("size", cause, ". Give a template of the same shape.")
  }
  if (!is.null(own) && orientation_code(own) != orientation_code(space)) {
    cause <- paste(
      "`x` has the orientation",
      orientation_code(own),
      "and `template`",
      orientation_code(space)
    )
    abort("file", cause, ", so the map would be mirrored. Leave `template` out.")
  }
  space$fields
}

is_affine <- function(x) is.numeric(x) && identical(dim(x), c(4L, 4L)) && all(is.finite(x))

template_space <- function(template, shape) {
  if (inherits(template, "rapls_images")) {
    return(images_term(template, "template")$space)
  }
  if (is_image_object(template) || !is.null(attr(template, "nifti"))) {
    unplaced <- attr(template, "nifti") %||% affine_fields(diag(4), code = 0)
    return(
      space_of_object(template, "`template`") %||% new_space(unplaced, dim(template), "`template`")
    )
  }
  if (is_affine(template)) {
    return(new_space(affine_fields(template, code = 2), shape, "`template`"))
  }
  if (!is.character(template) || is.na(template[1])) {
    abort_argument(
      "template",
      "a NIfTI file, images(), a placed array, or a 4 x 4 affine",
      template
    )
  }
  file_space(read_headers(split_entries(as_entries(template[1], "template"))$path))
}

# The header's qform and sform codes, units (2 is mm), pixdim, quaternion and affine rows.
affine_fields <- function(affine, code) {
  c(0, code, 2, 1, sqrt(colSums(affine[1:3, 1:3]^2)), numeric(6), t(affine[1:3, ]))
}
