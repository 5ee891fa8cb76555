test_that("the simultaneous band lies between the pointwise one and Bonferroni's", {
  fit <- rapls(y ~ z + x, rapls_simulate(200, seed = 1))
  band <- slope_band(fit, type = "simultaneous")
  critical <- (band$upper - band$estimate) / band$se
  expect_gt(min(critical), qt(1 - 0.025 / 25, 24))
  expect_lt(max(critical), qt(1 - 0.025 / 900, 24))
  expect_rapls_error(slope_band(update(fit, inference = "wald")), "inference = \"jackknife\"")
  expect_named(
    slope_band(rapls(y ~ x, toy_images())),
    c("i", "j", "k", "estimate", "se", "lower", "upper")
  )
})
