#' Mark a functional predictor
#'
#' `fx()` marks curves or images in the formula of [rapls()], and says how to integrate over them.
#' It does not copy a numeric matrix, array or `dgCMatrix`. In a formula, a bare variable that is an
#' array, or a matrix of several columns, counts as `fx()` of it. Each such term gets a *slope*: the
#' coefficient function `b` in equation 1 of `vignette("methods")`.
#'
#' @param x Curves, as a numeric matrix, data frame or sparse Matrix with a row for each subject,
#'   or from [curves()]; or 2-D or 3-D images, as a numeric array with subjects first, a 4-D image
#'   of RNifti, or from [images()].
#' @param grid Numeric or date vector: the position of each column of the curves, in any order and
#'   without repeats. The default is equal steps on \[0, 1\]. For [curves()], it is the points to
#'   put them on; see there.
#' @param quadrature Positive numbers: the weight of each point in the integral, or one weight for
#'   all. The default is the trapezoid rule for curves, 1 for arrays, and the voxel volume for
#'   files.
#' @param mask Logical array shaped like one image (or a vector, for curves), an image of RNifti,
#'   or the name of a NIfTI file: the points to use. With an array as mask, a matrix `x` holds
#'   flattened images.
#' @param smooth Number or `"auto"`: the standard deviation of a Gaussian kernel `S`, in the grid's
#'   units (voxels for arrays, millimetres for files), mirrored at the ends and renormalised within
#'   a mask. The fit is on `S x`, which favours a smooth slope; [slope()] still applies to the
#'   curves as given. `"auto"` chooses among no smoothing and doubling widths up to a quarter of the
#'   domain: it tunes the ridge penalty for each, and takes the highest marginal likelihood
#'   (equation 16). If it chooses to smooth, the fit keeps that penalty by default. Smoothing takes
#'   a copy of the data, in memory or for files in `scratch`. `tune = TRUE` keeps a number that is
#'   given, even 0, and otherwise tries its own smoothing.
#' @param sparsity Number from 0 to below 1, or `"auto"`. A first fit uses all points. Those at
#'   which its slope is below this share of its largest absolute value get a slope of exactly 0. So
#'   do connected regions that reach neither four times that share nor half of the largest value.
#'   The model is refitted on the other points, with at most as many partial least squares
#'   components as the first fit, or three if that is more. `"auto"` chooses the share by
#'   cross-validation, above 0.15 only if that is clearly better. It takes the fewest components
#'   that come within half a standard error of the best sparse fit. The points are chosen again in
#'   every fold and jackknife refit.
#' @param gaps String: what to do about missing values in curves.
#'   * `"omit"`: the subject counts as missing, and `na.action` applies.
#'   * `"interpolate"`: join each curve's points by straight lines, and carry its first and last
#'     value to the ends.
#'   * `"pace"`: replace each curve by its conditional expectation under a smoothed mean and
#'     covariance, which suits a few noisy points a subject. Those are kept for `predict()`, and
#'     learned again in every fold. It needs the package mgcv.
#' @param by A factor or numeric vector on which the slope depends; see "Slopes that vary".
#' @param cyclic Logical: do the curves go round, as times of day do? The point after the last, one
#'   step on, is then the first, so leave out a 24:00 that repeats 0:00. Even steps get equal
#'   weights, and smoothing, gaps, sparse regions and new curves wrap. The bias correction on
#'   cosines (equation 18) uses sines too. Only `gaps = "pace"` depends, slightly, on where the
#'   circle is cut.
#' @section Slopes that vary:
#' | Formula | Terms |
#' |---|---|
#' | `fx(x, by = group)` or `group:fx(x)` | a slope for each level, as `x:groupa` and `x:groupb` |
#' | `fx(x) + fx(x, by = group)` or `group * fx(x)` | `x`, and each later level's difference |
#' | `fx(x, by = dose)` | a slope that is multiplied by `dose` |
#' | `dose * fx(x)` | `x`, and `x:dose`, the change in the slope for a unit of `dose` |
#'
#' The curves of these terms are centred at their mean. If the formula also has plain `fx(x)`, the
#' `by` indicators or number are centred too. Otherwise the part of the common slope that shrinkage
#' misses would show as a difference. So `x` is then the subjects' average slope, not the first
#' level's. The `by` variable always joins the covariates, and its coefficient is its effect at the
#' mean curve. All these means are weighted.
#'
#' Differences are shrunk towards zero. So with three levels or more, `group * fx(x)` depends
#' on which level is first; `fx(x, by = group)` does not.
#' @section Missing values in images:
#' A voxel that is not finite in every subject leaves the mask, with a message. In an array, an
#' image that is missing throughout counts as a missing row.
#' @section Several predictors:
#' A formula can hold several `fx()` terms, curves and images mixed. Each is scaled to a total
#' variance of 1, so that units do not matter; they share the components, and the penalty, which
#' then applies to the scaled terms.
#' @return An object of class `rapls_fx`.
#' @seealso `vignette("extensions")`
#' @examples
#' d <- rapls_simulate(100, seed = 1)
#' rapls(y ~ z + fx(x, grid = attr(d, "grid"), smooth = 0.005), d)
#' @export
fx <- function(
  x,
  grid = NULL,
  quadrature = NULL,
  mask = NULL,
  smooth = 0,
  sparsity = 0,
  gaps = c("omit", "interpolate", "pace"),
  by = NULL,
  cyclic = FALSE
) {
  if (missing(x)) {
    abort("argument", "fx() needs `x`, the curves or images.")
  }
  label <- label_of(substitute(x))
  if (inherits(x, "rapls_fx")) {
    if (nargs() > 1) {
      abort("argument", ticked(label), " is already an fx(). Give its options there.")
    }
    return(structure(revise(as_term(x), label = label), class = "rapls_fx"))
  }
  term <- source_term(x, label, grid)
  term$asked <- list(
    smooth = check_number_or_auto(smooth, "smooth"),
    sparsity = check_number_or_auto(sparsity, "sparsity", below = 1),
    gaps = check_choice(gaps, "gaps", c("omit", "interpolate", "pace"))
  )
  term <- add_mask(revise(term, has_smooth = !missing(smooth) && is.numeric(smooth)), mask)
  if (term$kind == "image" && term$asked$gaps != "omit") {
    abort(
      "argument",
      "`gaps` is for curves. In the images ",
      ticked(label),
      ", missing voxels leave the mask."
    )
  }
  check_sparse_size(term)
  term <- add_period(add_grid(term, grid %||% term$grid), check_flag(cyclic, "cyclic"))
  term["grid_name"] <- list(term$grid_name %||% telling_name(substitute(grid)))
  term <- revise(add_quadrature(term, quadrature), by = plain_values(check_by_vector(by)))
  if (term$source$kind == "long" && term$asked$gaps == "omit") {
    term$source$curves <- snap_curves(wrap_curves(term$source$curves, term), as.double(term$grid))
  }
  term <- with_fine_curves_averaged(term)
  report_text_order(term)
  check_bandwidth(term)
  structure(term, class = "rapls_fx")
}

telling_name <- function(grid) if (is.symbol(grid) && grid != "grid") as.character(grid)

check_by_vector <- function(by) {
  if (is.null(by) || is.atomic(by)) by else abort_argument("by", "a factor or a numeric vector", by)
}

source_term <- function(x, label, grid = NULL) {
  if (inherits(x, "rapls_images")) {
    return(images_term(x, label))
  }
  if (inherits(x, "rapls_curves")) {
    return(long_term(x, label, grid))
  }
  if (is_image_object(x)) object_term(x, label) else table_term(x, label)
}

#' @export
print.rapls_fx <- function(x, ...) {
  subjects <- count_of(x[["source"]]$height %||% x$height, "subject")
  cat("Functional predictor ", x$label, ": ", subjects, ", ", describe_term(x), "\n", sep = "")
  invisible(x)
}
