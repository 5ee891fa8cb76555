test_that("the jackknife equals separate refits of the whole estimator", {
  data <- toy_data(24, 40, "poisson")
  fit_to <- function(rows, ...) {
    rapls(
      y ~ z + x,
      data[rows, ],
      quasipoisson(),
      ncomp = 2,
      penalty = 1,
      control = rapls_control(nbasis = 3),
      ...
    )
  }
  fit <- fit_to(1:24)
  refits <- lapply(1:24, function(row) fit_to(-row, inference = "none"))
  jackknife <- function(statistic) cov(t(sapply(refits, statistic))) * 23^2 / 24
  expect_equal(vcov(fit)[2, 2], jackknife(coef)[2, 2], tolerance = 1e-6)
  expect_equal(vcov(fit), jackknife(coef), tolerance = 0.02)
  band <- slope_band(fit, 0.9, target = "estimate")
  expect_equal(band$se, sqrt(diag(jackknife(slope))), tolerance = 1e-5)
  expect_equal(band$upper, slope(fit) + qt(0.95, 23) * band$se)
})

test_that("in least squares the jackknife lies midway between HC2 and HC3", {
  data <- toy_data(25, 3)
  fit <- rapls(y ~ z + x, data, ncomp = 3, control = list(calibration = "cosine"))
  peer <- lm(y ~ z + x, data)
  changes <- dfbeta(peer)[, "z"]
  expect_equal(
    vcov(fit)[2, 2],
    24 / 25 * sum(sqrt(1 - hatvalues(peer)) * (changes - mean(changes))^2)
  )
})

test_that("under high leverage its variance is nearer the true one than HC3's", {
  data <- toy_data(25, 8)
  design <- cbind(1, data$z, data$x)
  truth <- solve(crossprod(design))[2, 2]
  withr::local_seed(2)
  variances <- replicate(300, {
    data$y <- rnorm(25)
    fit <- rapls(y ~ z + x, data, ncomp = 8, control = list(nbasis = 8))
    c(vcov(fit)[2, 2], sum(dfbeta(lm(y ~ z + x, data))[, "z"]^2))
  })
  ratios <- rowMeans(variances) / truth
  expect_gt(ratios[1], 1)
  expect_lt(ratios[1], sqrt(ratios[2]) * 1.05)
})
