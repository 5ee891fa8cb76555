#' Effects of regions, and of one curve against another
#'
#' The slope, or coefficient function (equation 1 of `vignette("methods")`), is usually poorly
#' determined at single points. These summaries of it can be estimated more precisely.
#'
#' `slope_effect()` gives the change in the linear predictor when the curve is raised by one unit
#' throughout a region, or when it changes by a given curve (`contrast`), and the covariates stay
#' the same. With `exponentiate = TRUE`, that is an odds, rate or hazard ratio.
#'
#' The fitted slope is shrunk towards zero, and so is its integral, the column `plugin`. Report
#' `estimate`, which is corrected for that and lies in the middle of its interval. Its `se` is
#' robust to unequal variances, clusters and weights, unless the fit has `inference = "wald"`. It
#' includes an allowance for the bias that remains; see equations 21 to 25 of `vignette("methods")`.
#' A change unlike the differences between the subjects' curves gets a wide interval. There is no
#' adjustment for multiple comparisons. `vignette("recipes")` pools effects over imputations.
#'
#' `slope_pattern()` gives the covariance of each point with the fitted effect of the curves, both
#' after the covariates are removed. The slope can be large where there is no signal, because such
#' points serve to cancel noise at others. The pattern shows where the curves change with their
#' effect, and is stable.
#'
#' @inheritParams slope_band
#' @param regions For curves, a list of intervals on the grid, `c(from, to)`, ends included; a
#'   cyclic one can wrap. Each grid point counts with half a step on either side, so neighbouring
#'   intervals should not share a point. Or labels, shaped like one curve or image: an array, an
#'   image of RNifti, or the name of a NIfTI atlas. Labels of 0 and `NA` belong to no region. An
#'   atlas on another grid of the same template is read at its nearest voxels.
#' @param labels The names of an atlas's regions: a data frame whose first two columns hold each
#'   one's number and name, or the name of a text file with such lines, as MRIcron, FreeSurfer and
#'   BIDS have.
#' @param contrast In place of `regions`: the difference between two curves or images, shaped as one
#'   of them, or a matrix with a row for each difference. Named points are matched by name. An image
#'   can be a NIfTI file.
#' @param exponentiate Logical: report `estimate`, `lower`, `upper` and `plugin` as ratios? `se`
#'   stays on the scale of the linear predictor.
#' @return `slope_effect()` gives a data frame with a row for each `region` or contrast: `estimate`,
#'   `se`, `lower`, `upper`, `p.value`, `plugin` and the degrees of freedom `df`. There is no
#'   estimate for a region outside the mask, or over which all curves have the same integral.
#'   `slope_pattern()` is shaped like [slope()].
#' @seealso [slope_regions()], for where the effect lies.
#' @references Haufe, S. and others (2014). On the interpretation of weight vectors of linear models
#'   in multivariate neuroimaging. *NeuroImage* 87, 96-110.
#' @examples
#' d <- rapls_simulate(300, seed = 1)
#' fit <- rapls(y ~ z + fx(x), d)
#' slope_effect(fit, list(early = c(0, 0.25), late = c(0.75, 1)))
#' slope_effect(fit, contrast = d$x[1, ] - colMeans(d$x))
#' plot(attr(d, "grid"), slope_pattern(fit), type = "l")
#' @export
slope_effect <- function(
  fit,
  regions,
  term = 1,
  level = 0.95,
  class = NULL,
  contrast = NULL,
  exponentiate = FALSE,
  labels = NULL
) {
  regions <- if (!missing(regions)) regions
  if (is.null(regions) == is.null(contrast)) {
    either <- "`regions` (a list of intervals, or an atlas of labels) or `contrast`"
    abort("argument", "slope_effect() needs either ", either, " (a difference of two curves).")
  }
  if (!is.null(contrast) && !is.null(labels)) {
    abort(
      "argument",
      "`labels` names the regions of an atlas. Name the rows of `contrast` instead."
    )
  }
  fit <- check_fit(fit)
  if (is_by_class(fit, class)) {
    return(over_classes(fit, class, function(one) {
      slope_effect(one, regions, term, level, NULL, contrast, exponentiate, labels)
    }))
  }
  predictor <- find_predictor(fit, term)
  level <- check_level(level)
  on_scale <- if (check_flag(exponentiate, "exponentiate")) exp else identity
  check_posterior(fit, "interval for a region or contrast")
  changes <- if (is.null(contrast)) {
    region_changes(regions, predictor, labels)
  } else {
    contrast_changes(contrast, predictor)
  }
  law <- slope_posterior(fit, predictor_index(fit, term))
  estimator <- functional_estimator(law)
  weights <- known_weights(predictor)
  tick <- new_ticker("Effects", isTRUE(fit$control$progress))
  of_change <- function(index) {
    tick((index - 1) / length(changes$names))
    functional <- weights * changes$at(index)
    if (is.null(contrast) && all(functional == 0)) {
      return(rep(NA_real_, 3))
    }
    calibrated <- if (any(functional != 0)) estimator(functional) else c(0, 0)
    c(calibrated, sum(functional * predictor$slope))
  }
  effects <- vapply(seq_along(changes$names), of_change, numeric(3))
  table <- data.frame(
    region = changes$names,
    effect_limits(effects[1, ], effects[2, ], law$df, level),
    p.value = 2 * pt(-abs(effects[1, ]) / pmax(effects[2, ], .Machine$double.xmin), law$df),
    plugin = effects[3, ],
    df = law$df
  )
  scaled <- c("estimate", "lower", "upper", "plugin")
  replace(table, scaled, on_scale(table[scaled]))
}

effect_limits <- function(estimate, se, df, level) {
  margin <- qt((1 + level) / 2, df) * se
  data.frame(estimate, se, lower = estimate - margin, upper = estimate + margin)
}

# These two give the `names` of some changes to a curve, and a function for the change `at` an
# index, on the points that the predictor uses.

contrast_changes <- function(contrast, predictor) {
  rows <- contrast_rows(contrast, predictor)
  at <- function(index) {
    values <- replace(at_points(rows[index, ], predictor), is.na(predictor$centre), 0)
    if (!all(is.finite(values))) {
      cause <- "`contrast` has missing or infinite values at points that the fit uses."
      abort("argument", cause, " Fill them in, with 0 for no difference.")
    }
    values
  }
  list(names = rownames(rows) %||% as.character(seq_len(nrow(rows))), at = at)
}

region_changes <- function(regions, predictor, labels) {
  members <- region_members(regions, predictor, labels)
  at <- function(index) replace(numeric(length(predictor$slope)), members[[index]], 1)
  list(names = names(members), at = at)
}

# The `contrast` with a row for each difference, and a column for each point of the grid.
contrast_rows <- function(contrast, predictor) {
  shape <- as.integer(predictor$shape)
  if (is.data.frame(contrast)) {
    contrast <- as.matrix(contrast)
  }
  if (predictor$kind == "image") {
    contrast <- read_map(contrast, predictor, "contrast", "an array of numbers")
  }
  given <- as.integer(dim(contrast) %||% length(contrast))
  fits <- function(sizes) identical(sizes, shape) || identical(as.double(sizes), prod(shape))
  if (!is_numeric_like(contrast) || length(contrast) == 0 || !(fits(given) || fits(given[-1]))) {
    own <- paste0("one ", predictor$kind, " (", paste(shape, collapse = " by "), ")")
    abort_argument("contrast", paste("numbers shaped as", own, "or with a row for each"), contrast)
  }
  names <- if (!fits(given)) rownames(contrast)
  rows <- matrix(as.double(contrast), ncol = prod(shape))
  rows <- rows[, contrast_columns(contrast, predictor) %||% TRUE, drop = FALSE]
  `rownames<-`(rows, names)
}

# The column of the `contrast` for each point; NULL if they pair by position.
contrast_columns <- function(contrast, predictor) {
  names <- if (is.matrix(contrast)) colnames(contrast) else names(contrast)
  if (!is.null(names)) pair_by_name(predictor$point_names, names, "`contrast`")
}

#' @rdname slope_effect
#' @export
slope_pattern <- function(fit, term = 1, class = NULL) {
  if (is_by_class(fit, class)) {
    return(over_classes(fit, class, function(one) slope_pattern(one, term)))
  }
  predictor <- find_predictor(fit, term)
  if (is.null(check_whole(fit, "pattern")$predictors[[1]]$modes)) {
    abort("inference", "A fit from rapls 0.1.0 has no pattern. Fit the model again.")
  }
  total <- sum(fit$prior.weights) * (1 - 1 / sum(fit$prior.weights > 0))
  pattern <- at_all_points(predictor$modes[, ncol(predictor$modes)], predictor)
  on_grid(pattern * predictor$spread / total * predictor$spread, predictor)
}
