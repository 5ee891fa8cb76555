# The paper's calibration, from its formulas.
literal_calibration <- function(fit, data, basis) {
  design <- model.matrix(fit)[, -1]
  weights <- weights(fit, "working")
  zeta <- lm.wfit(cbind(1, matrix(data$x, nrow(design)) %*% basis), design, weights)$residuals
  along <- glm.fit(
    zeta,
    data$y,
    offset = predict(fit),
    family = family(fit),
    start = numeric(ncol(zeta)),
    control = list(epsilon = 1e-13)
  )
  list(
    estimate = coef(fit, "plugin")[-1] + coef(along),
    covariance = solve(crossprod(zeta, weights * zeta))
  )
}

test_that("calibration and Wald's covariance follow the paper, for every family and with factors", {
  for (family in list(gaussian(), binomial("probit"), poisson(), Gamma())) {
    data <- toy_data(150, family = family$family)
    fit <- rapls(y ~ z + group + x, data, family, ncomp = 1, inference = "wald")
    basis <- unit_trapezoid(data$x) * cos(pi * outer(seq(0, 1, length.out = 12), 0:6))
    expected <- literal_calibration(fit, data, basis)
    expect_equal(coef(fit)[-1], expected$estimate, tolerance = 1e-6)
    expect_equal(vcov(fit)[-1, -1], fit$dispersion * expected$covariance, tolerance = 1e-6)
  }
})

test_that("on images the cosines are the products of lowest frequency", {
  data <- toy_images(shape = c(5, 4))
  fit <- rapls(
    y ~ z + group + x,
    data,
    ncomp = 1,
    control = rapls_control(nbasis = 4, calibration = "cosine")
  )
  cosines <- function(size) cos(pi * outer((seq_len(size) - 0.5) / size, 0:1))
  expect_equal(
    coef(fit)[-1],
    literal_calibration(fit, data, kronecker(cosines(4), cosines(5)))$estimate
  )
})

test_that("with a complete basis at full rank, the whole Wald table is lm()'s", {
  data <- toy_data(points = 5)
  fit <- rapls(y ~ z + x, data, ncomp = 5, inference = "wald")
  peer <- lm(y ~ z + x, data)
  expect_equal(coef(summary(fit)), coef(summary(peer))[1:2, ])
  expect_equal(confint(fit, level = 0.9), confint(peer, 1:2, level = 0.9))
})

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
  band <- slope_band(fit, 0.9)
  expect_equal(band$se, sqrt(diag(jackknife(slope))), tolerance = 1e-5)
  expect_equal(band$upper, slope(fit) + qt(0.95, 23) * band$se)
})

test_that("in least squares the jackknife lies midway between HC2 and HC3", {
  data <- toy_data(25, 3)
  fit <- rapls(y ~ z + x, data, ncomp = 3)
  peer <- lm(y ~ z + x, data)
  changes <- dfbeta(peer)[, "z"]
  expect_equal(
    vcov(fit)[2, 2],
    24 / 25 * sum(sqrt(1 - hatvalues(peer)) * (changes - mean(changes))^2)
  )
})

test_that("the learned calibration is a GLM on held-out scores and effects", {
  data <- toy_images(24, c(6, 6))
  data$z <- rowMeans(data$x) + 0.2 * data$z
  x <- matrix(data$x, 24)
  fit <- rapls(y ~ z + x, data, ncomp = 2, inference = "wald")
  centred <- scale(x, scale = FALSE)
  effects <- vapply(
    1:24,
    function(row) {
      sum(
        centred[row, ] *
          slope(rapls_fit(fx(x[-row, ], quadrature = 1), data$y[-row], data$z[-row], ncomp = 2))
      )
    },
    0
  )
  scores <- sapply(sum(centred^2) * exp(-2 * 0:5), function(penalty) {
    vapply(
      1:24,
      function(row) {
        others <- scale(x[-row, ], scale = FALSE)
        ridge <- solve(crossprod(others) + diag(penalty, 36), crossprod(others, data$z[-row]))
        sum((x[row, ] - colMeans(x[-row, ])) * ridge)
      },
      0
    )
  })
  errors <- data$z - (sum(data$z) - data$z) / 23 - scores
  peer <- lm(data$y ~ data$z + scores[, which.min(colSums(errors^2))], offset = effects)
  expect_equal(coef(summary(fit))[2, ], coef(summary(peer))[2, ], tolerance = 1e-6)
  expect_equal(coef(update(fit, inference = "none")), coef(fit))
  expect_output(print(summary(fit)), "learned basis")
  expect_gt(vcov(update(fit, inference = "jackknife", control = list(groups = 2)))[2, 2], 0)
})

test_that("the effective degrees of freedom are the trace of the fit's derivative", {
  for (points in c(12, 300)) {
    data <- toy_data(if (points > 100) 150 else 40, points)
    fit_to <- function(y) rapls_fit(data$x, y, data$z, ncomp = 2, inference = "wald")
    fit <- fit_to(data$y)
    nudged <- function(row) fitted(fit_to(replace(data$y, row, data$y[row] + 1e-6)))[[row]]
    trace <- sum(vapply(seq_along(data$y), nudged, 0) - fitted(fit)) / 1e-6
    expect_equal(fit$edf, trace, tolerance = if (points > 100) 0.05 else 1e-3)
    expect_equal(fit$dispersion, deviance(fit) / (nobs(fit) - fit$edf))
  }
})

test_that("the score test is the F test for one grid point, and near the exact one for more", {
  data <- toy_data(200)
  data$y <- data$z + withr::with_seed(2, rnorm(200)) + 0.12 * data$x[, 2]
  exact <- anova(lm(y ~ z, data), lm(y ~ z + x[, 2], data))[2, "Pr(>F)"]
  expect_equal(
    rapls_test(rapls(y ~ z + fx(x[, 2, drop = FALSE]), data))$p.value,
    exact,
    tolerance = 0.03
  )
  for (points in c(12, 300)) {
    data <- toy_data(60, points)
    data$y <- data$y + withr::with_seed(2, rnorm(60))
    remove_z <- function(values) qr.resid(qr(cbind(1, data$z)), values)
    statistic <- function(y) colSums(crossprod(data$x, remove_z(y))^2) / colSums(remove_z(y)^2)
    null <- statistic(withr::with_seed(3, matrix(rnorm(60 * 20000), 60)))
    test <- rapls_test(rapls(y ~ z + fx(x, quadrature = 1), data, inference = "none"))
    expect_s3_class(test, "htest")
    expect_lt(abs(test$p.value - mean(null >= statistic(cbind(data$y)))), 0.025)
  }
})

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

test_that("overdispersed counts name quasipoisson", {
  data <- toy_data(family = "poisson")
  expect_silent(rapls(y ~ z + x, data, poisson()))
  data$y <- 10 * data$y
  expect_message(
    fit <- rapls(y ~ z + x, data, poisson()),
    "quasipoisson",
    class = "rapls_message_overdispersion"
  )
  expect_output(print(summary(fit)), "quasipoisson")
  expect_warning(update(fit, inference = "wald"), "quasipoisson")
})

test_that("a covariate that the curves determine has no calibrated coefficient", {
  data <- toy_data()
  data$area <- drop(data$x %*% unit_trapezoid(data$x))
  expect_warning(
    fit <- rapls(y ~ z + area + x, data),
    "`area`",
    class = "rapls_warning_calibration"
  )
  expect_equal(unname(is.na(coef(fit))), c(FALSE, FALSE, TRUE))
})
