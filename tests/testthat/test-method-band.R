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

test_that("at full rank the band is lm()'s, or the sandwich's where that is wider", {
  skip_without("sandwich")
  data <- toy_data(400, 5)
  data$y <- data$y + drop(data$x %*% c(3, -2, 4, 1, -5)) + data$x[, 1] * sin(1:400)
  fit <- rapls(y ~ z + fx(x, quadrature = 1), data, ncomp = 5, control = list(groups = 400))
  peer <- lm(y ~ z + x, data)
  band <- slope_band(fit, 0.9)
  variances <- pmax(diag(vcov(peer)), diag(sandwich::vcovHC(peer)))[-(1:2)]
  expect_equal(band$se^2, unname(variances), tolerance = 0.003)
  expect_equal(band$upper - band$estimate, qt(0.95, 399) * band$se)
  window <- c(0, 0, 0, 1, 1, 1, 0) / 3
  wide <- slope_band(update(fit, inference = "wald"), width = 0.5)[3, ]
  expect_near(
    c(wide$estimate, wide$se^2),
    c(window %*% coef(peer), window %*% vcov(peer) %*% window)
  )
})

test_that("the band and a region's effect follow their formulas, and the draws agree", {
  data <- toy_data(40, 60)
  fit <- rapls(y ~ z + x, data, ncomp = 1, inference = "wald")
  q <- unit_trapezoid(data$x)
  shapes <- c(list(diag(60)), lapply(c(256, 64, 16, 4), literal_smoother, grid = 1:60))
  covariance <- function(shape, multiple) multiple * shape %*% (t(shape) / q)
  even <- Reduce(`+`, Map(covariance, shapes, fit$posterior$multiples[[1]])) /
    fit$predictors[[1]]$spread^2
  x <- sweep(residuals(lm(x ~ z, data)), 2, q, `*`)
  gain_of <- function(prior) {
    prior %*% t(x) %*% solve(x %*% prior %*% t(x) + diag(fit$dispersion, 40))
  }
  first <- drop(gain_of(even) %*% data$y)
  prior <- even * tcrossprod(sqrt((1 + first^2 / sum(q * first^2)) / 2))
  posterior <- prior - gain_of(prior) %*% x %*% prior
  expect_near(slope_band(fit)$se^2, diag(posterior) + (gain_of(prior) %*% data$y - slope(fit))^2)
  law <- slope_posterior(fit, 1)
  expect_equal(cov(posterior_draws(law, 20000) / law$unit), posterior, tolerance = 0.1)

  inside <- q * (1:60 <= 30)
  estimator <- function(looseness) {
    weights <- drop(inside %*% gain_of(looseness * prior))
    weights <- weights * c(inside %*% prior %*% inside / weights %*% x %*% prior %*% inside)
    missed <- inside - drop(weights %*% x)
    c(sum(weights * data$y), missed %*% prior %*% missed + fit$dispersion * sum(weights^2))
  }
  excess <- function(looseness) estimator(looseness)[2] / estimator(1)[2] - 1.25
  looseness <- if (excess(1e4) < 0) 1e4 else uniroot(excess, c(1, 1e4), tol = 1e-9)$root
  effect <- slope_effect(fit, c(0, 0.5))
  expect_near(c(effect$estimate, effect$se^2), estimator(looseness))
  expect_near(effect$upper, effect$estimate + qt(0.975, fit$df.residual) * effect$se)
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
