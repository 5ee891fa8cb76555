# Intervals, bands and tests on real curves, for vignette("inference"). RAPLS_SHARED must name the
# folder of the real data. About 30 minutes on two cores.

source("tools/studies/store.R")
source(shared_path("real-curves.R"), chdir = TRUE)
replicates <- as.integer(Sys.getenv("RAPLS_REPLICATES", 200))
cells <- grid_of(
  shape = c("smooth", "local", "natural"),
  curves = names(real_curves),
  family = c("gaussian", "binomial"),
  tune = c(FALSE, TRUE)
)

holds <- function(lower, upper, truth) mean(lower <= truth & truth <= upper)

# Each design gets its own stream, so that the cells' errors are independent.
over_replicates <- function(cell, count, one) {
  offset <- 1e4 * which(cells$shape == cell[1] & cells$curves == cell[2])[1]
  as.data.frame(t(colMeans(replicate_rows(count, function(seed) {
    set.seed(offset + seed)
    1 * suppressWarnings(one())
  }))))
}

# A tenth of the rows, drawn at random, are predicted from a fit to the others.
held_out <- function(data, family, tune) {
  is_new <- sample(nrow(data)) <= nrow(data) / 10
  fit <- rapls(y ~ z + fx(x), data[!is_new, ], family, tune = tune)
  covers <- function(interval, truth) {
    limits <- predict(fit, data[is_new, ], interval = interval)
    holds(limits[, "lwr"], limits[, "upr"], truth[is_new])
  }
  c(
    link = covers("confidence", data$eta),
    outcome = if (family == "gaussian") covers("prediction", data$y) else NA
  )
}

coverage <- over_cells(cells, function(shape, curves, family, tune) {
  design <- real_design(real_curves[[curves]], shape)
  fifths <- pmin(floor(5 * design$grid) + 1, 5)
  weights <- c(0.5, rep(1, length(fifths) - 2), 0.5) / (length(fifths) - 1)
  effects <- c(rowsum(weights * design$slope, fifths))
  over_replicates(c(shape, curves), replicates, function() {
    data <- real_sample(design, family)
    fit <- rapls(y ~ z + fx(x), data, family, tune = tune)
    limits <- confint(fit, "z")
    band <- slope_band(fit)
    regions <- slope_effect(fit, fifths)
    c(
      covariate = holds(limits[1], limits[2], 0.5),
      width = diff(c(limits)),
      pointwise = holds(band$lower, band$upper, design$slope),
      variability = with(slope_band(fit, target = "estimate"), holds(lower, upper, design$slope)),
      false_region = if (shape == "local") {
        with(
          slope_band(fit, type = "simultaneous")[design$slope == 0, ],
          any(lower > 0 | upper < 0)
        )
      } else {
        NA
      },
      fifths = holds(regions$lower, regions$upper, effects),
      strongest = regions$p.value[which.max(abs(effects))] < 0.05,
      held_out(data, family, tune)
    )
  })
})

# The paper's calibration, for comparison.
cosines <- over_cells(subset(cells, !tune, -tune), function(shape, curves, family) {
  design <- real_design(real_curves[[curves]], shape)
  over_replicates(c(shape, curves), replicates, function() {
    control <- rapls_control(calibration = "cosine")
    limits <- confint(
      rapls(y ~ z + fx(x), real_sample(design, family), family, control = control),
      "z"
    )
    c(covariate = holds(limits[1], limits[2], 0.5), width = diff(c(limits)))
  })
})

store(
  list(coverage = coverage, cosines = cosines, replicates = replicates),
  "real",
  "by cell and replicate"
)
