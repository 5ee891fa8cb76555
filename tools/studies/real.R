# Intervals, bands and the slope's error on real curves, for vignette("inference") and
# vignette("comparison").

source("tools/studies/store.R")
replicates <- replicate_count(200)
cells <- grid_of(shape = real_shapes, curves = names(real_sets), family = c("gaussian", "binomial"))

holds <- function(lower, upper, truth) mean(lower <= truth & truth <= upper)

# The means of `one(design, train, new, family)` in each cell. A tenth of the subjects are new. Each
# design has seeds of its own, so that the cells' errors are independent.
over_designs <- function(count, one) {
  over_cells(cells, function(shape, curves, family) {
    design <- real_design(curves, shape)
    draw <- function(seed) {
      data <- real_sample(design, family)
      is_new <- sample(nrow(data)) <= nrow(data) / 10
      one(design, data[!is_new, ], data[is_new, ], family)
    }
    means_of(count, draw, 1e4 * which(cells$shape == shape & cells$curves == curves)[1])
  })
}

score_covariate <- function(fit) {
  limits <- confint(fit, "z")
  c(covariate = holds(limits[1], limits[2], 0.5), width = diff(c(limits)))
}

score_fit <- function(design, train, new, family, tune = FALSE) {
  fit <- rapls(y ~ z + fx(x), train, family, tune = tune)
  fifths <- pmin(floor(5 * design$grid) + 1, 5)
  effects <- c(rowsum(trapezoid_rule(length(fifths)) * design$slope, fifths))
  regions <- slope_effect(fit, fifths)
  band_covers <- function(...) {
    band <- slope_band(fit, ...)
    holds(band$lower, band$upper, design$slope)
  }
  limits_cover <- function(interval, truth) {
    limits <- predict(fit, new, interval = interval)
    holds(limits[, "lwr"], limits[, "upr"], truth)
  }
  is_null <- design$slope == 0
  null_band <- if (any(is_null)) slope_band(fit, type = "simultaneous")[is_null, ]
  c(
    score_covariate(fit),
    pointwise = band_covers(),
    variability = band_covers(target = "estimate"),
    false_region = if (any(is_null)) any(null_band$lower > 0 | null_band$upper < 0) else NA,
    fifths = holds(regions$lower, regions$upper, effects),
    strongest = regions$p.value[which.max(abs(effects))] < 0.05,
    link = limits_cover("confidence", new$eta),
    outcome = if (family == "gaussian") limits_cover("prediction", new$y) else NA,
    slope_error = mean((slope(fit) - design$slope)^2) / mean(design$slope^2)
  )
}

default <- function() over_designs(replicates, score_fit)

# These fits take several times as long.
tuned <- function() over_designs(replicates / 2, function(...) score_fit(..., tune = TRUE))

# The paper's calibration.
cosines <- function() {
  over_designs(replicates / 2, function(design, train, new, family) {
    score_covariate(rapls(y ~ z + fx(x), train, family, control = list(calibration = "cosine")))
  })
}

store_parts(c("default", "tuned", "cosines"), "real", replicates)
