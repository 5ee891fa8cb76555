#' Confidence bands for the slope
#'
#' Confidence limits along the slope, which is the coefficient function `b` in equation 1 of
#' `vignette("methods")`; or limits that show how much its estimate varies. [plot.rapls()] draws
#' them.
#'
#' @section Which band:
#' `target = "slope"` is a confidence band for the true `b`. Real curves hardly vary in most
#' directions, so single points of `b` are barely identified, and this band is often several times
#' as wide as `b` is large. Means over a `width`, and the regions of [slope_effect()], are estimated
#' far more precisely.
#'
#' `target = "estimate"` comes from the jackknife, and shows how much the estimate would vary
#' between samples, and so which features are stable. It is not a confidence band for `b`: it
#' ignores the bias of shrinkage, which is largest where the curves vary least. It is the default
#' for images. The two bands estimate the sampling error in different ways, so where the bias is
#' small, either can be the wider.
#'
#' @section Method:
#' The standard error has two parts. One is the sampling variance, which respects clusters, weights
#' and unequal variances. The other is the squared bias of shrinkage, averaged over a prior for the
#' slope that is estimated from the data (empirical Bayes); see equations 22 to 26 of
#' `vignette("methods")`. So coverage holds on average over the points, and is lower at sharp peaks.
#' If the curves span far fewer dimensions than the sample could, as after projection on a basis,
#' the band is for the part of `b` in those dimensions.
#'
#' A simultaneous band holds at all points at once. Its critical value is a quantile of the largest
#' t statistic, from 500 fixed posterior draws, or from 2,000 fixed sign flips of the jackknife
#' groups. Beyond 2,000 points, the posterior's standard errors come from those draws too. Beyond
#' 40,000 there are fewer draws, down to 40, and the critical value is Bonferroni's.
#'
#' @inheritParams slope
#' @param level Number between 0 and 1: the confidence level.
#' @param type String: `"pointwise"` or `"simultaneous"`.
#' @param target String: `"slope"` or `"estimate"`; `NULL` for the default.
#' @param width Number, in the grid's units: the band is for the slope's mean over a window this
#'   wide around each point of a curve, cut off at the ends.
#' @return A data frame with a row for each point in the mask: its `position` (for images, the
#'   indices `i`, `j` and `k`), and the `estimate`, `se`, `lower` and `upper`.
#' @examples
#' d <- rapls_simulate(300, seed = 1)
#' fit <- rapls(y ~ z + fx(x), d)
#' head(slope_band(fit, type = "simultaneous", width = 0.1))
#' @export
slope_band <- function(
  fit,
  level = 0.95,
  type = c("pointwise", "simultaneous"),
  term = 1,
  target = NULL,
  width = 0,
  class = NULL
) {
  fit <- check_fit(fit)
  if (is_by_class(fit, class)) {
    return(over_classes(fit, class, function(one) {
      slope_band(one, level, type, term, target, width)
    }))
  }
  predictor <- find_predictor(fit, term)
  type <- check_choice(type, "type", c("pointwise", "simultaneous"))
  if (
    is.null(target) &&
      predictor$kind == "curve" &&
      is.null(fit$posterior) &&
      has_band(fit, "estimate")
  ) {
    inform("band", "This fit has only the estimate's variability, which need not cover the slope.")
  }
  target <- band_target(fit, predictor, target)
  band <- bands_at_points(fit, predictor, check_level(level), type, target, width)[[1]]
  position <- if (predictor$kind == "curve") {
    list(position = at_points(predictor$grid, predictor))
  } else {
    voxel_indices(used_points(predictor), predictor)
  }
  list2DF(lapply(c(position, band), `[`, !is.na(predictor$centre)))
}

band_target <- function(fit, predictor, target) {
  usual <- if (predictor$kind == "curve" && !is.null(fit$posterior)) "slope" else "estimate"
  check_choice(target %||% usual, "target", c("slope", "estimate"))
}

has_band <- function(fit, target) {
  if (target == "slope") {
    !is.null(fit$posterior)
  } else {
    fit$inference$method == "jackknife" && !is_stripped(fit)
  }
}

# A band of each of the `types`.
bands_at_points <- function(fit, predictor, level, types, target, width = 0) {
  average <- window_means(predictor, width)
  estimate <- drop(average(t(predictor$slope)))
  spread_of <- if (target == "slope") posterior_spread else jackknife_spread
  spread <- spread_of(check_fit(fit), predictor, average, "simultaneous" %in% types)
  lapply(types, function(type) {
    critical <- qt((1 + level) / 2, spread$df)
    if (type == "simultaneous") {
      # Few groups have few distinct sign patterns; Bonferroni's value bounds the result.
      bound <- qt((1 - level) / (2 * length(estimate)), spread$df, lower.tail = FALSE)
      critical <- min(max(critical, quantile(spread$largest_t, level, type = 1)), bound)
    }
    margin <- critical * spread$se
    list(estimate = estimate, se = spread$se, lower = estimate - margin, upper = estimate + margin)
  })
}

# The function that takes each row of a matrix to its means over windows of this `width`.
window_means <- function(predictor, width) {
  if (!is_number(width) || width < 0) {
    abort_argument("width", "a number of at least 0, in the grid's units", width)
  }
  if (width == 0) {
    return(identity)
  }
  if (predictor$kind == "image") {
    abort("argument", "`width` is for curves. For regions of an image, use slope_effect().")
  }
  position <- as.double(at_points(predictor$grid, predictor))
  period <- predictor$period %||% 0
  turns <- if (period > 0) -1:1 else 0
  unrolled <- c(outer(position, turns * period, `+`))
  sorted <- order(unrolled)
  points <- rep(seq_along(position), length(turns))[sorted]
  weights <- rep_len(predictor$quadrature, length(position))[points]
  reach <- width / 2 * (1 + 1e-9)
  first <- findInterval(position - reach, unrolled[sorted], left.open = TRUE) + 1
  last <- pmin(findInterval(position + reach, unrolled[sorted]), first + length(position) - 1)
  total <- function(values) {
    sums <- c(0, cumsum(weights * values))
    sums[last + 1] - sums[first]
  }
  function(rows) {
    t(matrix(apply(rows[, points, drop = FALSE], 1, total), length(position)) / total(1))
  }
}

# Each gives the `se` of the `average`, its `df`, and if asked draws of its `largest_t`.

jackknife_spread <- function(fit, predictor, average, is_simultaneous) {
  if (!has_band(check_whole(fit, "band"), "estimate")) {
    abort_no_inference(fit, "band", "inference = \"jackknife\"")
  }
  bytes <- predictor$deviations$bytes
  if (!identical(average, identity)) {
    bytes <- as_floats(average(matrix(read_floats(bytes), fit$inference$groups)))
  }
  spread <- call_rust(
    rs_band,
    deviations = bytes,
    groups = fit$inference$groups,
    draws = if (is_simultaneous) 2000 else 0,
    control = fit$control
  )
  list(
    se = at_all_points(spread$se, predictor) * predictor$deviations$unit,
    df = fit$inference$band_df,
    largest_t = spread$largest_t
  )
}

posterior_spread <- function(fit, predictor, average, is_simultaneous) {
  check_posterior(fit, "band that covers the slope")
  law <- slope_posterior(fit, match(predictor$label, predictor_labels(fit)))
  points <- length(predictor$slope)
  is_exact <- points <= thresholds$most_exact_points
  count <- max(min(500, thresholds$most_refit_values %/% points), 40)
  draws <- if (is_simultaneous || !is_exact) average(posterior_draws(law, count))
  gains <- t(average(t(law$gain)))
  even <- if (is_exact) {
    posterior_variances(law, gains, prior_variances(law, t(average(diag(points)))))
  } else {
    colMeans(draws^2)
  }
  sd <- sqrt(with_sampling(law, times_transpose(gains, t(law$weighing)), even)) / law$unit
  distance <- drop(average(t(law$mean / law$unit - predictor$slope)))
  size <- max(sd, abs(distance), .Machine$double.xmin)
  se <- size * sqrt((sd / size)^2 + (distance / size)^2)
  se[is.nan(se)] <- Inf
  # Too few draws have no upper quantile, and leave it to the bound.
  largest_t <- Inf
  if (is_simultaneous && count == 500) {
    errors <- t(draws) / sqrt(pmax(even, .Machine$double.xmin)) * sd
    largest <- apply(abs(errors + distance) / pmax(se, .Machine$double.xmin), 2, max)
    largest_t <- qt(pnorm(-largest), law$df, lower.tail = FALSE)
  }
  list(se = se, df = law$df, largest_t = largest_t)
}
