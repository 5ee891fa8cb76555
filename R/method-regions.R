#' Where the effect lies
#'
#' Finds the narrowest regions of a curve or image that hold an effect, given the covariates and all
#' the rest of the curve or image. [slope_effect()] says how large an effect is; this says where.
#'
#' @section How to read it:
#' A region that is *found* holds an effect: the slope (the coefficient function, equation 1 of
#' `vignette("methods")`) is not zero somewhere within it. The effect can reach beyond the region,
#' and need not fill it: each stretch of effect gets one window, where the evidence is strongest. A
#' region that is not found may still hold an effect.
#'
#' With probability `level`, every region that is found holds an effect. That is a posterior
#' probability, under the model below; `vignette("inference")` gives how often a study reports any
#' false region. `p.adjusted` is no p-value, but the posterior probability that the region holds
#' none, or that any region with a smaller `p.adjusted` holds none. It is estimated from 2,000
#' draws, which are the same on every call.
#'
#' Where the data cannot tell which of several `regions` holds an effect, their union is reported.
#' No union or window takes more than half of the domain. If there is an effect that cannot be
#' placed, `print()` says so.
#'
#' The size of the effect and its interval are computed as in [slope_effect()], and are not adjusted
#' for the search. They hold the neighbouring points fixed, so the interval of a narrow region often
#' includes zero although the region is found. Take the sign from `direction`.
#'
#' @section Method:
#' The slope is modelled as a sum of a few Gaussian bumps of any place, width and sign. A region
#' holds an effect if it comes within 1.5 widths of a bump's centre (equations 28 and 29 of
#' `vignette("methods")`). Unequal variances, clusters and weights widen the regions as they widen
#' the standard errors. An effect that is very thin and long fits this model least, and so does a
#' sharp edge if there is hardly any noise. Neighbouring regions can then be reported too.
#'
#' A window spans at least 1/32 of a curve's points. Curves are averaged over up to 256 blocks.
#' Images are read once more, and averaged over up to 15,000 blocks, which for a brain are about 6
#' mm wide. Their effects come from those blocks too, and so differ from those of [slope_effect()].
#' A region that holds less than half of any block cannot be found.
#'
#' @inheritParams slope_effect
#' @param regions Intervals or an atlas, as for [slope_effect()]; or `NULL` to find the narrowest
#'   windows of a curve, or balls in an image.
#' @param level Number between 0 and 0.999: the probability that no region is falsely reported.
#' @param data The data that were fitted, in the same order; by default, those that the fit's call
#'   names. Only a fit with images needs them, and they are checked against it.
#' @param class String: for a multinomial fit, the level to set against the first.
#' @return A data frame of class `rapls_regions`. It has a row for each of `regions`, and then for
#'   each union; without `regions`, for each region that was found. The columns are:
#'   \describe{
#'     \item{`region`}{Its name. That of a union joins its parts by `+`.}
#'     \item{`from`, `to`}{For a curve, the first and last point.}
#'     \item{`x`, `y`, `z`, `volume`}{For an image, the centre in millimetres and the volume in
#'       cubic millimetres, within the fit's mask. Images without a position have the indices `i`,
#'       `j` and `k` instead, and arrays a volume in voxels.}
#'     \item{`subjects`}{For an image, how many subjects' values there do not add up to zero: for
#'       lesion maps, how many have a lesion.}
#'     \item{`estimate`, `se`, `lower`, `upper`}{The effect of one unit more throughout the region.}
#'     \item{`direction`}{The likelier sign of the effect, `"positive"` or `"negative"`; `"mixed"`
#'       if it has both or is unclear; `NA` if the region is not found.}
#'     \item{`p.adjusted`}{At most `1 - level` if the region is found.}
#'   }
#'   `print()` shows the rows that are found, and [plot()][plot.rapls_regions] draws them.
#'   `as.array()` gives a map with each one's row number at its points, and 0 elsewhere, which
#'   [write_image()] writes.
#' @examples
#' d <- rapls_simulate(300, seed = 1)
#' hours <- seq(0, 24, length.out = ncol(d$x))
#' d$y <- d$z + rowMeans(d$x[, hours > 16 & hours < 19]) / 2 + sin(1:300)
#' fit <- rapls(y ~ z + fx(x, grid = hours), d)
#' slope_regions(fit)
#' slope_regions(fit, list(night = c(0, 5.99), day = c(6, 14.99), evening = c(15, 24)))
#' @export
slope_regions <- function(
  fit,
  regions = NULL,
  term = 1,
  level = 0.95,
  data = NULL,
  class = NULL,
  labels = NULL
) {
  fit <- check_fit(fit)
  if (is.null(class)) {
    refuse_classes(fit, "regions for all at once", "Give one level as `class`.")
  }
  fit <- class_fits_for(fit, class)[[1]]
  index <- predictor_index(fit, term)
  if (check_level(level) > 0.999) {
    abort_argument("level", "at most 0.999, as it is estimated from 2,000 draws", level)
  }
  check_posterior(fit, "regions")
  predictor <- fit$predictors[[index]]
  if (is.null(regions) && !is.null(labels)) {
    abort("argument", "`labels` names the regions of an atlas. Give that as `regions`.")
  }
  given <- if (!is.null(regions)) region_members(regions, predictor, labels)
  evidence <- if (has_images(fit)) {
    caller <- parent.frame()
    with_memory_advice(image_evidence(fit, index, given, data, caller))
  } else {
    if (!is.null(data)) {
      inform("argument", "`data` is not read: a fit keeps all that curves need.")
    }
    curve_evidence(fit, index)
  }
  found <- find_regions(evidence, index, given, level)
  table <- region_table(found, predictor, evidence, index, level)
  structure(
    table,
    source = list(
      keys = row_keys(table),
      members = field_of(found, "points"),
      is_union = vapply(found, function(own) isTRUE(own$is_union), TRUE)
    ),
    predictor = predictor[intersect(names(predictor), drawn_fields)],
    about = list(
      level = level,
      p_value = term_tests(fit)$p_value[index],
      outcome = outcome_name(fit),
      link = link_label(fit)
    ),
    class = c("rapls_regions", "data.frame")
  )
}

# What plots and maps need of the predictor.
drawn_fields <- c(
  c("label", "kind", "shape", "grid", "grid_name", "period", "space", "points", "quadrature"),
  c("by", "centre", "slope")
)

has_images <- function(fit) "image" %in% field_of(fit$predictors, "kind")

# The *evidence* on one term is a list: a `fit`, that fit's `modes` on the term's `blocks`, and
# `weights_of()`, which takes some of the term's points to their weights on that fit's points. That
# of images also has `count_subjects()`.

curve_evidence <- function(fit, index) {
  predictor <- fit$predictors[[index]]
  blocks <- varying_blocks(predictor)
  sums <- block_sums(predictor$quadrature * t(prior_geometry(predictor)$modes), blocks)
  weights <- known_weights(predictor)
  list(
    fit = fit,
    blocks = blocks,
    modes = t(sums / blocks$geometry$quadrature),
    weights_of = function(points) replace(0 * weights, points, weights[points])
  )
}

image_evidence <- function(fit, index, given, data, caller) {
  blocks <- lapply(fit$predictors, varying_blocks)
  is_image <- fit$predictors[[index]]$kind == "image"
  refit <- refit_on_blocks(fit, blocks, index, if (is_image) given, data, caller)
  modes <- prior_geometry(refit$fit$predictors[[index]])$modes
  own <- blocks[[index]]
  volumes <- own$geometry$quadrature / tabulate(own$of_point)
  weights_of <- function(points) volumes * tabulate(own$of_point[points], length(volumes))
  c(refit, list(blocks = own, modes = modes, weights_of = weights_of))
}

# The regions to report, each with its `name`, `points`, `p_value` and `direction`.
find_regions <- function(evidence, index, given, level) {
  blocks <- evidence$blocks
  bumps <- draw_bumps(evidence$fit, index, blocks, evidence$modes)
  if (is.null(given)) {
    regions <- show_narrowest(bumps, blocks, level)
    describe <- function(region) list(points = which(blocks$of_point %in% region$within))
  } else {
    regions <- show_given(bumps, blocks, blocks_of_regions(given, blocks), level)
    describe <- function(region) {
      own <- given[region$within]
      list(
        name = paste(names(own), collapse = " + "),
        is_union = length(own) > 1,
        points = unique(unlist(own, FALSE, FALSE))
      )
    }
  }
  lapply(regions, function(region) {
    direction <- if (region$p_value <= 1 - level) direction_of(region, bumps) else NA_character_
    c(describe(region), list(p_value = region$p_value, direction = direction))
  })
}

# A region has the blocks of which it holds at least half.
blocks_of_regions <- function(given, blocks) {
  sizes <- tabulate(blocks$of_point)
  shares <- lapply(given, function(points) tabulate(blocks$of_point[points], length(sizes)) / sizes)
  is_small <- vapply(shares, function(own) max(own) > 0 && max(own) < 1 / 2, TRUE)
  if (any(is_small)) {
    cause <- paste("Effects are placed to blocks of about", max(sizes), "points, so")
    inform(
      "regions",
      cause,
      " ",
      quoted(names(given)[is_small]),
      " cannot be found. Merge small regions."
    )
  }
  lapply(shares, function(own) which(own >= 1 / 2))
}
