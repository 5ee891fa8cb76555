test_that("the simultaneous band lies between the pointwise one and Bonferroni's", {
  fit <- rapls(y ~ z + x, rapls_simulate(200, seed = 1))
  band <- slope_band(fit, type = "simultaneous", target = "estimate")
  critical <- (band$upper - band$estimate) / band$se
  expect_gt(min(critical), qt(1 - 0.025 / 25, 24))
  expect_lt(max(critical), qt(1 - 0.025 / 900, 24))
  expect_rapls_error(
    slope_band(update(fit, inference = "wald"), target = "estimate"),
    "inference = \"jackknife\""
  )
  expect_named(
    slope_band(rapls(y ~ x, toy_images())),
    c("i", "j", "k", "estimate", "se", "lower", "upper")
  )
})

test_that("where the data outweigh the prior, the band is lm()'s", {
  data <- toy_data(400, 5)
  data$y <- data$y + drop(data$x %*% c(3, -2, 4, 1, -5))
  fit <- rapls(y ~ z + fx(x, quadrature = 1), data, ncomp = 5)
  peer <- lm(y ~ z + x, data)
  band <- slope_band(fit, 0.9)
  expect_equal(band$se, unname(sqrt(diag(vcov(peer)))[-(1:2)]), tolerance = 0.01)
  expect_equal(band$upper - band$estimate, qt(0.95, 393) * band$se)
  window <- c(0, 0, 0, 1, 1, 1, 0) / 3
  wide <- slope_band(fit, width = 0.5)[3, ]
  expect_equal(
    c(wide$estimate, wide$se^2),
    c(window %*% coef(peer), window %*% vcov(peer) %*% window),
    tolerance = 0.01
  )
})

test_that("the band is the posterior's distance from the estimate, and its draws agree", {
  data <- toy_data(40, 60)
  fit <- rapls(y ~ z + x, data, ncomp = 1)
  q <- unit_trapezoid(data$x)
  shapes <- c(list(diag(60)), lapply(c(256, 64, 16, 4), literal_smoother, grid = 1:60))
  covariance <- function(shape, multiple) multiple * shape %*% (t(shape) / q)
  prior <- Reduce(`+`, Map(covariance, shapes, fit$posterior$multiples[[1]])) /
    fit$predictors[[1]]$spread^2
  x <- sweep(residuals(lm(x ~ z, data)), 2, q, `*`)
  gain <- prior %*% t(x) %*% solve(x %*% prior %*% t(x) + diag(fit$dispersion, 40))
  posterior <- prior - gain %*% x %*% prior
  expect_near(slope_band(fit)$se^2, diag(posterior) + (gain %*% data$y - slope(fit))^2)
  expect_equal(cov(posterior_draws(slope_posterior(fit, 1), 20000)), posterior, tolerance = 0.1)
  effect <- slope_effect(fit, c(0, 0.5))
  inside <- q * (1:60 <= 30)
  expect_near(
    c(effect$estimate, effect$se^2),
    c(sum(inside * slope(fit)), inside %*% posterior %*% inside)
  )
  expect_near(effect$upper, inside %*% gain %*% data$y + qt(0.975, fit$df.residual) * effect$se)
})

test_that("windows wrap on a circle, and apply to the estimate's band too", {
  data <- toy_data(20, 8)
  fit_to <- function(rows) rapls(y ~ fx(x, 1:8, cyclic = TRUE), data[rows, ], ncomp = 2)
  around_first <- function(row) mean(slope(fit_to(-row))[c(8, 1, 2)])
  band <- slope_band(fit_to(1:20), width = 2, target = "estimate")
  expect_equal(band$estimate[1], around_first(21))
  expect_equal(band$se[1], sd(vapply(1:20, around_first, 0)) * 19 / sqrt(20), tolerance = 0.15)
  expect_rapls_error(slope_band(fit_to(1:20), width = -1), "`width`")
  expect_rapls_error(slope_band(rapls(y ~ x, toy_images()), width = 2), "slope_effect")
})

test_that("on real spectra the band covers the slope, where the estimate's does not", {
  x <- read_shared("data", "tecator.rds")$spectrum
  truth <- 40 * sin(seq(0, 2 * pi, length.out = 100))
  y <- drop(x %*% truth) / 99 + withr::with_seed(1, rnorm(215))
  covered <- function(target) {
    with(
      slope_band(rapls_fit(x, y, ncomp = 2), target = target),
      mean(lower < truth & truth < upper)
    )
  }
  expect_gt(covered("slope"), 0.95)
  expect_lt(covered("estimate"), 0.7)
})
