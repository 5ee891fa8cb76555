#' Mark a functional predictor
#'
#' `fx()` marks curves or images in the formula of [rapls()], and says how to integrate over them.
#' It does not copy a numeric matrix or array. In a formula, a bare variable that is an array, or a
#' matrix of several columns, counts as `fx()` of it.
#'
#' @param x Curves, as a numeric matrix or data frame with a row for each subject; or 2-D or 3-D
#'   images, as a numeric array with subjects first.
#' @param grid Numeric or date vector: the position of each column of the curves, in any order and
#'   without repeats. The default is equal steps on \[0, 1\].
#' @param quadrature Positive numbers: the weight of each point in the integral, or one weight for
#'   all. The default is the trapezoid rule for curves, and 1 for arrays.
#' @param mask Logical array shaped like one image (or a vector, for curves): the points to use.
#'   With an array as mask, the rows of a matrix `x` are taken as flattened images.
#' @section Missing values:
#' A curve with a missing value counts as a missing row, and `na.action` applies. In images, a
#' voxel that is not finite in every subject leaves the mask, with a message; an image that is
#' missing throughout counts as a missing row.
#' @return An object of class `rapls_fx`.
#' @examples
#' d <- rapls_simulate(100, seed = 1)
#' rapls(y ~ z + fx(x, grid = attr(d, "grid")), d)
#' @export
fx <- function(x, grid = NULL, quadrature = NULL, mask = NULL) {
  label <- label_of(substitute(x))
  if (missing(x)) {
    abort("argument", "fx() needs `x`, the curves or images.")
  }
  if (inherits(x, "rapls_fx")) {
    if (nargs() > 1) {
      abort("argument", ticked(label), " is already an fx(). Give its options there.")
    }
    x$label <- label
    return(x)
  }
  term <- array_term(x, label)
  term <- add_mask(term, mask)
  term <- add_grid(term, grid)
  structure(add_quadrature(term, quadrature), class = "rapls_fx")
}

#' @export
print.rapls_fx <- function(x, ...) {
  cat(
    "Functional predictor ",
    x$label,
    ": ",
    count_of(x$height, "subject"),
    ", ",
    describe_term(x),
    "\n",
    sep = ""
  )
  invisible(x)
}

# do.call() puts values where expressions are expected, and deparsing those is slow.
label_of <- function(expression) if (is.language(expression)) deparse1(expression) else "x"

point_count <- function(term) if (is.null(term$points)) prod(term$shape) else length(term$points)

describe_term <- function(term) {
  if (term$kind == "curve") {
    ends <- format(range(term$grid), digits = 4, trim = TRUE)
    return(paste(count_of(point_count(term), "point"), "from", ends[1], "to", ends[2]))
  }
  paste(count_of(point_count(term), "voxel"), "of", by_sizes(term$shape), "images")
}

# A term is a list. Rust reads `values`, a column-major table of `height` rows, at `rows` and
# `points` (NULL for all), so that subsets need no copy.
array_term <- function(x, label) {
  if (is.data.frame(x)) {
    x <- numeric_columns(x, label)
  }
  sizes <- dim(x)
  if (is.character(x) && length(sizes) == 2) {
    abort_text_column(x, label)
  }
  if (!(is.numeric(x) || is.logical(x)) || !length(sizes) %in% 2:4 || any(sizes == 0)) {
    abort(
      "curves",
      ticked(label),
      " must be a numeric matrix with a row for each subject, or an array of ",
      "2-D or 3-D images with subjects first, not ",
      describe_value(x),
      "."
    )
  }
  list(
    label = label,
    kind = if (length(sizes) == 2) "curve" else "image",
    values = x,
    height = sizes[1],
    shape = sizes[-1],
    point_names = if (length(sizes) == 2) colnames(x)
  )
}

numeric_columns <- function(x, label) {
  is_usable <- vapply(x, function(column) is.numeric(column) || is.logical(column), TRUE)
  if (!all(is_usable)) {
    abort_text_column(as.matrix(x[!is_usable]), label)
  }
  as.matrix(x)
}

abort_text_column <- function(text, label) {
  unreadable <- which(!is.na(text) & is.na(suppressWarnings(as.numeric(text))))
  first <- c(unreadable, 1)[1]
  column <- col(text)[first]
  abort(
    "curves",
    "Column ",
    ticked(colnames(text)[column] %||% column),
    " of ",
    ticked(label),
    " is text, such as ",
    quoted(text[first]),
    ". Convert it to numbers; ",
    "for decimal commas, read the file with dec = \",\"."
  )
}

add_mask <- function(term, mask) {
  if (is.null(mask)) {
    return(term)
  }
  if (!is.logical(mask) && !is.numeric(mask)) {
    abort_argument("mask", "a logical array", mask)
  }
  shape <- dim(mask) %||% length(mask)
  if (term$kind == "curve" && length(shape) %in% 2:3 && prod(shape) == term$shape) {
    term[c("kind", "shape", "point_names")] <- list("image", shape, NULL)
  }
  is_flat <- length(shape) == 1 && shape == prod(term$shape)
  if (!is_flat && !identical(as.integer(shape), as.integer(term$shape))) {
    abort_mask_shape(term, shape)
  }
  term$points <- which(as.vector(mask) != 0)
  if (length(term$points) == 0) {
    abort("mask", "`mask` keeps no point of ", ticked(term$label), ". Set it to TRUE where to fit.")
  }
  term
}

abort_mask_shape <- function(term, shape) {
  abort(
    "mask",
    "`mask` is ",
    by_sizes(shape),
    ", but each subject of ",
    ticked(term$label),
    " is ",
    by_sizes(term$shape),
    ". Give a mask of that shape, and put subjects first; aperm() reorders an array."
  )
}
