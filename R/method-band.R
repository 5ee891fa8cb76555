#' Confidence bands for the slope
#'
#' Bands from the jackknife refits of the fit, which [plot.rapls()] draws.
#'
#' @section What a band is for:
#' A band shows how much the estimate would vary between samples. It is centred on the estimate, so
#' it covers what the estimator aims at. With few components, a penalty or smoothing, that is a
#' shrunk version of `b`, and with more grid points than subjects it always is. Read the band then
#' as showing which features of the estimate are stable; it need not cover `b` itself, least of all
#' at peaks. The part of `b` that is orthogonal to all the curves cannot be estimated. With zero
#' components the band has no width; [rapls_test()] says whether there is evidence of any slope.
#'
#' The simultaneous band holds at all points at once. Its critical value is a quantile of the
#' largest t statistic over the grid, from 2,000 fixed sign flips of the jackknife groups.
#'
#' @inheritParams slope
#' @param level Number between 0 and 1: the confidence level.
#' @param type String: `"pointwise"` or `"simultaneous"`.
#' @return A data frame with a row for each point in the mask: its `position` (for images, the
#'   indices `i`, `j` and `k`), and the `estimate`, `se`, `lower` and `upper`.
#' @examples
#' d <- rapls_simulate(300, seed = 1)
#' fit <- rapls(y ~ z + fx(x), d)
#' head(slope_band(fit, type = "simultaneous"))
#' @export
slope_band <- function(fit, level = 0.95, type = c("pointwise", "simultaneous"), term = 1) {
  predictor <- find_predictor(fit, term)
  type <- check_choice(type, "type", c("pointwise", "simultaneous"))
  band <- band_at_points(fit, predictor, check_level(level), type)
  position <- if (predictor$kind == "curve") {
    list(position = at_points(predictor$grid, predictor))
  } else {
    cells <- arrayInd(used_points(predictor), predictor$shape)
    setNames(
      lapply(seq_len(ncol(cells)), function(axis) cells[, axis]),
      c("i", "j", "k")[seq_len(ncol(cells))]
    )
  }
  list2DF(lapply(c(position, band), `[`, !is.na(predictor$centre)))
}

has_band <- function(fit) fit$inference$method == "jackknife" && !is_stripped(fit)

band_at_points <- function(fit, predictor, level, type) {
  if (!has_band(check_whole(fit, "band"))) {
    abort_no_inference(fit, "band", "inference = \"jackknife\"")
  }
  spread <- call_rust(
    rs_band,
    deviations = predictor$deviations$bytes,
    groups = fit$inference$groups,
    draws = if (type == "simultaneous") 2000 else 0,
    control = fit$control
  )
  se <- spread$se * predictor$deviations$unit
  critical <- qt((1 + level) / 2, fit$inference$df)
  if (type == "simultaneous") {
    # Few groups have few distinct sign patterns; Bonferroni's value bounds the result.
    bound <- qt((1 - level) / (2 * length(se)), fit$inference$df, lower.tail = FALSE)
    critical <- min(max(critical, quantile(spread$largest_t, level, type = 1)), bound)
  }
  estimate <- predictor$slope
  list(
    estimate = estimate,
    se = se,
    lower = estimate - critical * se,
    upper = estimate + critical * se
  )
}
