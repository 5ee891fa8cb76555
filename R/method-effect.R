#' Effects of regions, and of one curve against another
#'
#' Real curves say little of single points of the slope. These summaries can be known.
#'
#' `slope_effect()` gives the change in the linear predictor when the curve is raised by one unit
#' throughout a region, or when it changes by a `contrast`, and the covariates stay the same. With
#' `exponentiate = TRUE`, that is an odds, rate or hazard ratio.
#'
#' The fitted slope is shrunk, and so is its integral, the column `plugin`. Report `estimate`, which
#' is corrected for that and lies in the middle of its interval. Its `se` is robust to unequal noise,
#' clusters and weights, unless the fit has `inference = "wald"`. It includes an allowance for the bias that remains; see equations 21 to 25
#' of `vignette("methods")`. A change unlike any between the subjects' curves gets a wide interval.
#' Nothing is adjusted for the number of rows. `vignette("recipes")` pools them over imputations.
#'
#' `slope_pattern()` gives the covariance of each point with the fitted effect of the curves, both
#' after the covariates are removed. The slope must cancel noise, so it can be large where there is
#' no signal; the pattern shows where the curves change with their effect, and is stable.
#'
#' @inheritParams slope_band
#' @param regions For curves, a list of intervals on the grid, `c(from, to)`, ends included; a
#'   cyclic one can wrap. Or labels, shaped like one curve or image: an array, an image of RNifti,
#'   or the name of a NIfTI atlas. Labels of 0 and `NA` belong to no region.
#' @param contrast In place of `regions`: the difference between two curves or images, shaped as one
#'   of them, or a matrix with a row for each difference. Named points are matched by name. An image
#'   can be a NIfTI file.
#' @param exponentiate Logical: report `estimate`, `lower`, `upper` and `plugin` as ratios? `se`
#'   stays on the scale of the linear predictor.
#' @return `slope_effect()` gives a data frame with a row for each `region` or contrast: `estimate`,
#'   `se`, `lower`, `upper`, `p.value`, `plugin` and the degrees of freedom `df`. There is no
#'   estimate for a region outside the mask, or over which all curves have the same integral.
#'   `slope_pattern()` is shaped like [slope()].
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
  exponentiate = FALSE
) {
  regions <- if (!missing(regions)) regions
  if (is.null(regions) == is.null(contrast)) {
    either <- "`regions` (a list of intervals, or an atlas of labels) or `contrast`"
    abort("argument", "slope_effect() needs either ", either, " (a difference of two curves).")
  }
  fit <- check_fit(fit)
  if (is_by_class(fit, class)) {
    return(over_classes(fit, class, function(one) {
      slope_effect(one, regions, term, level, NULL, contrast, exponentiate)
    }))
  }
  predictor <- find_predictor(fit, term)
  level <- check_level(level)
  on_scale <- if (check_flag(exponentiate, "exponentiate")) exp else identity
  check_posterior(fit, "interval for a region or contrast")
  changes <- if (is.null(contrast)) {
    region_changes(regions, predictor)
  } else {
    contrast_changes(contrast, predictor)
  }
  law <- slope_posterior(fit, predictor_index(fit, term))
  estimator <- functional_estimator(law)
  weights <- known_weights(predictor)
  of_change <- function(index) {
    functional <- weights * changes$at(index)
    if (is.null(contrast) && all(functional == 0)) {
      return(rep(NA_real_, 3))
    }
    calibrated <- if (any(functional != 0)) estimator(functional) else c(0, 0)
    c(calibrated, sum(functional * predictor$slope))
  }
  effects <- vapply(seq_along(changes$names), of_change, numeric(3))
  estimate <- effects[1, ]
  se <- effects[2, ]
  margin <- qt((1 + level) / 2, law$df) * se
  data.frame(
    region = changes$names,
    estimate = on_scale(estimate),
    se = se,
    lower = on_scale(estimate - margin),
    upper = on_scale(estimate + margin),
    p.value = 2 * pt(-abs(estimate) / pmax(se, .Machine$double.xmin), law$df),
    plugin = on_scale(effects[3, ]),
    df = law$df
  )
}

# These two give the `names` of some changes to a curve, and a function for the change `at` an index,
# on the points that the predictor uses.

contrast_changes <- function(contrast, predictor) {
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
  columns <- if (is.matrix(contrast)) colnames(contrast) else names(contrast)
  if (predictor$kind == "curve" && !is.null(columns)) {
    rows <- rows[,
      pair_by_name(predictor$point_names, columns, "`contrast`") %||% TRUE,
      drop = FALSE
    ]
  }
  at <- function(index) {
    values <- replace(at_points(rows[index, ], predictor), is.na(predictor$centre), 0)
    if (!all(is.finite(values))) {
      cause <- "`contrast` has missing or infinite values at points that the fit uses."
      abort("argument", cause, " Fill them in, with 0 for no difference.")
    }
    values
  }
  list(names = names %||% as.character(seq_len(nrow(rows))), at = at)
}

region_changes <- function(regions, predictor) {
  is_interval <- is_position(regions) && length(regions) == 2 && prod(predictor$shape) != 2
  regions <- if (is_interval) list(regions) else regions
  members <- if (is_plain_list(regions)) {
    interval_members(regions, predictor)
  } else {
    label_members(regions, predictor)
  }
  at <- function(index) replace(numeric(length(predictor$slope)), members[[index]], 1)
  list(names = names(members), at = at)
}

# Each of these gives the named regions' points, among those that the predictor uses.

interval_members <- function(regions, predictor) {
  if (predictor$kind == "image" || length(regions) == 0) {
    abort_argument(
      "regions",
      if (predictor$kind == "image") "an atlas of labels" else "one interval or more",
      regions
    )
  }
  position <- as.double(at_points(predictor$grid, predictor))
  slack <- 1e-9 * diff(range(position))
  members <- function(ends) {
    check_interval(ends, predictor)
    if (inherits(ends, "difftime") && inherits(predictor$grid, "difftime")) {
      units(ends) <- units(predictor$grid)
    }
    start <- as.double(ends[1]) - slack
    span <- diff(as.double(ends))
    is_inside <- if (is_cyclic(predictor)) {
      (position - start) %% predictor$period <= span + (span < 0) * predictor$period + 2 * slack
    } else {
      position >= start & position <= as.double(ends[2]) + slack
    }
    if (!any(is_inside)) {
      cause <- paste(
        "The region",
        describe_domain(ends),
        "holds no point of",
        ticked(predictor$label)
      )
      abort("argument", cause, ". Give `regions` within ", describe_domain(predictor$grid), ".")
    }
    which(is_inside)
  }
  found <- lapply(regions, members)
  spans <- vapply(
    regions,
    function(ends) paste(vapply(as.list(ends), format, ""), collapse = " to "),
    ""
  )
  setNames(
    found,
    ifelse(nzchar(names(regions) %||% character(length(regions))), names(regions), spans)
  )
}

check_interval <- function(ends, predictor) {
  is_pair <- is_position(ends) && length(ends) == 2 && !anyNA(ends)
  if (!is_pair || (ends[1] > ends[2] && !is_cyclic(predictor))) {
    abort_argument("regions", "a list of intervals, each c(from, to) in that order", ends)
  }
}

label_members <- function(regions, predictor) {
  is_named <- is.factor(regions) || (is.character(regions) && length(regions) > 1)
  labels <- if (is_named) regions else read_mask(regions, predictor, "regions")
  shape <- dim(labels) %||% length(labels)
  if (
    !identical(as.integer(shape), as.integer(predictor$shape)) &&
      !identical(as.double(shape), prod(predictor$shape))
  ) {
    abort_mask_shape(predictor, shape, "regions")
  }
  labels <- as.vector(labels)
  if (is.numeric(labels) && any(labels != round(labels), na.rm = TRUE)) {
    abort(
      "argument",
      "`regions` has labels that are not whole numbers. Threshold a probabilistic atlas first, ",
      "or give a difference of curves as `contrast`."
    )
  }
  labels <- factor(
    labels,
    if (is.factor(regions)) levels(regions) else sort(unique(labels[is_named | labels != 0]))
  )
  if (nlevels(labels) == 0) {
    abort("argument", "`regions` has no label other than 0. Number each region from 1.")
  }
  split(seq_along(predictor$slope), at_points(labels, predictor))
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
