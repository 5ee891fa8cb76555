#' The slope function, and where it matters
#'
#' `slope()` gives the estimate of the *slope*: the coefficient function `b` in equation 1 of
#' `vignette("methods")`, whose integral against a subject's curve enters the linear predictor. It
#' is on the grid, in the data's units.
#'
#' `vip()` gives the variable importance in projection. At each point, its square is the mean of the
#' squared weights of the partial least squares components (equation 4). Each component counts by
#' the share that it explains of the working response, the linearised outcome of equation 2. That
#' square has a mean of 1 over the domain, so values above 1 mark the points that count most. It is
#' not a test. A fit with `tune = TRUE` has one direction, so there it is the slope's absolute value
#' over its root mean square.
#'
#' @param fit A fit of class `rapls`.
#' @param term Whole number or string: which functional predictor.
#' @param ncomp Whole number of components, from those in `fit$path`.
#' @param class String: for a multinomial fit, one level, which is set against the first. `NULL`
#'   gives all: slopes get a last dimension for them, and tables a column `class`.
#' @return A numeric vector for curves, or an array shaped like one image. Points outside the mask
#'   are `NA`. A map from [images()] carries their position in space for [write_image()].
#' @seealso [slope_band()] for its uncertainty.
#' @examples
#' d <- rapls_simulate(200, seed = 1)
#' fit <- rapls(y ~ z + fx(x), d)
#' matplot(attr(d, "grid"), cbind(attr(d, "slope"), slope(fit), slope(fit, ncomp = 1)), type = "l")
#' plot(attr(d, "grid"), vip(fit), type = "l")
#' @export
slope <- function(fit, term = 1, ncomp = fit$ncomp, class = NULL) {
  if (is_by_class(fit, class)) {
    return(over_classes(fit, class, function(one) slope(one, term, ncomp)))
  }
  predictor <- find_predictor(fit, term)
  on_grid(slope_values(fit, predictor, check_path_ncomp(ncomp, fit)), predictor)
}

#' @rdname slope
#' @export
vip <- function(fit, term = 1, class = NULL) {
  if (is_by_class(fit, class)) {
    return(over_classes(fit, class, function(one) vip(one, term)))
  }
  predictor <- find_predictor(fit, term)
  on_grid(vip_values(fit, predictor), predictor)
}

vip_values <- function(fit, predictor) {
  explained <- check_whole(fit, "components")$components$explained
  unit <- max(abs(predictor$basis[, 1]), .Machine$double.xmin)
  importance <- numeric(nrow(predictor$basis))
  for (component in which(explained > 0)) {
    importance <- importance +
      explained[component] * (predictor$basis[, component] / unit)^2
  }
  importance <- at_all_points(importance, predictor)
  weights <- known_weights(predictor)
  mean_square <- sum(weights * importance) / sum(weights)
  if (mean_square > 0) sqrt(importance / mean_square) else importance
}

predictor_labels <- function(fit) vapply(fit$predictors, `[[`, "", "label")

find_predictor <- function(fit, term) fit$predictors[[predictor_index(fit, term)]]

predictor_index <- function(fit, term) {
  labels <- predictor_labels(check_fit(fit))
  index <- if (is_string(term)) {
    match(term, labels)
  } else if (is_whole(term)) {
    term
  }
  if (!isTRUE(index %in% seq_along(labels))) {
    abort_argument(
      "term",
      paste0("a number from 1 to ", length(labels), ", or ", quoted(labels, "or")),
      term
    )
  }
  index
}

# Values at a predictor's points, spread over its whole grid.
on_grid <- function(values, predictor) {
  values[is.na(predictor$centre)] <- NA
  if (!is.null(predictor$points)) {
    values <- replace(rep(NA_real_, prod(predictor$shape)), predictor$points, values)
  }
  if (predictor$kind == "image") {
    dim(values) <- predictor$shape
    attr(values, "nifti") <- predictor$space$fields
  }
  values
}
