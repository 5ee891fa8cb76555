skip_without("survey")

toy_survey <- function(family = "cox") {
  data <- if (family == "cox") toy_outcome("cox", 240, 3) else toy_data(240, 3, family)
  transform(data, w = 100 * exp(data$z / 3), psu = rep(1:24, 10), stratum = rep(1:8, 30))
}

design_of <- function(data, ...) {
  survey::svydesign(~psu, strata = ~stratum, weights = ~w, data = data, ...)
}

test_that("a design gives the fit of its weights, clusters and strata", {
  data <- toy_survey()
  design <- design_of(data)
  fit <- rapls(y ~ z + x, design)
  expected <- rapls(y ~ z + x, data, weights = w, cluster = psu, strata = stratum)
  expect_equal(coef(summary(fit)), coef(summary(expected)))
  expect_equal(predict(fit, design), predict(expected, data))
  held_out <- rapls_cv(y ~ z + x, design, folds = psu %% 3, ncomp = 1, penalty = 1)
  expect_equal(held_out$sampling, c(clusters = 24, strata = 8))
  expect_rapls_error(rapls(y ~ z + x, design, weights = w), "`weights` cannot go")
})

test_that("a subset keeps the clusters that it empties, as in the survey package", {
  data <- toy_survey("gaussian")
  design <- subset(design_of(data), !psu %in% c(1, 9, 2, 3) & z > -1)
  fit <- expect_silent(full_fit(y ~ z + x, design, penalty = 0))
  expected <- survey::svyglm(y ~ z + x, design)
  expect_near(c(coef(fit), on_points(fit)), coef(expected))
  expect_equal(df.residual(fit), survey::degf(design))
  outcome <- sampled_outcome(fit)
  total <- survey::svytotal(~ y + z, design)
  values <- outcome$weights * as.matrix(design$variables[c("y", "z")])
  expect_near(sum_by_design(values, outcome)$covariance, vcov(total))
  expect_equal(vcov(fit)["z", "z"], vcov(expected)["z", "z"], tolerance = 0.3)
  same <- full_fit(
    y ~ z + x,
    design_of(data),
    subset = !psu %in% c(1, 9, 2, 3) & z > -1,
    penalty = 0
  )
  expect_equal(vcov(same), vcov(fit))
})

test_that("a kind of design that is not supported is named", {
  data <- transform(toy_survey("gaussian"), size = 50, is_seen = z > -1)
  totals <- data.frame(group = c("a", "b", "c"), Freq = 1e4)
  designs <- list(
    "replicate weights" = survey::as.svrepdesign(design_of(data)),
    "post-stratified" = survey::postStratify(design_of(data), ~group, totals),
    "finite population" = design_of(data, fpc = ~size),
    "two phases" = survey::twophase(list(~1, ~1), subset = ~is_seen, data = data)
  )
  for (kind in names(designs)) {
    expect_rapls_error(rapls(y ~ z + x, designs[[kind]]), kind)
  }
})
