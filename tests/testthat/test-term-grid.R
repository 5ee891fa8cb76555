test_that("descending, uneven and date grids give the right integral", {
  data <- toy_data()
  grid <- cumsum(1:12)
  fit <- rapls(y ~ z + fx(x, grid), data, ncomp = 3)
  expect_same_fit(fit, rapls(y ~ z + fx(x, quadrature = trapezoid(grid)), data, ncomp = 3))
  expect_equal(slope(rapls(y ~ z + fx(x[, 12:1], rev(grid)), data, ncomp = 3)), rev(slope(fit)))
  expect_equal(
    slope(rapls(y ~ z + fx(x, as.Date("2020-01-01") + grid), data, ncomp = 3)),
    slope(fit)
  )
  expect_rapls_error(rapls(y ~ fx(x, c(1:11, 4)), data), "repeats the point 4")
})

test_that("a cyclic fit is the same when midnight is moved", {
  turned <- c(8:24, 1:7)
  for (family in c("gaussian", "binomial")) {
    data <- toy_data(80, 24, family)
    data$x <- data$x + outer(data$y, c(1, 1, numeric(20), 1, 1))
    data$holes <- replace(data$x, seq(3, 1920, by = 7), NA)
    formulas <- c(
      y ~ fx(x, cyclic = TRUE),
      y ~ z + fx(x, 0:23, smooth = "auto", sparsity = "auto", cyclic = TRUE),
      y ~ z + fx(x, 0:23, smooth = 1, sparsity = 0.1, cyclic = TRUE),
      y ~ z + fx(holes, 0:23, gaps = "interpolate", cyclic = TRUE)
    )
    for (formula in formulas) {
      fit <- expect_silent(rapls(formula, data, family))
      moved <- rapls(
        formula,
        transform(data, x = I(data$x[, turned]), holes = I(data$holes[, turned])),
        family
      )
      expect_equal(slope(moved), slope(fit)[turned], tolerance = 1e-5)
      expect_equal(coef(summary(moved)), coef(summary(fit)), tolerance = 1e-5)
      expect_equal(slope_band(moved)$se, slope_band(fit)$se[turned], tolerance = 1e-4)
    }
  }
})

test_that("cyclic curves have equal weights, and their kernel, gaps and new times wrap", {
  data <- toy_study(60, 24)
  expect_equal(fx(data$x, 0:23, cyclic = TRUE)$quadrature, rep(1, 24))
  distance <- abs(outer(0:23, 0:23, `-`))
  kernel <- dnorm(distance, sd = 2) + dnorm(24 - distance, sd = 2)
  fit <- rapls(y ~ fx(x, 0:23, smooth = 2, cyclic = TRUE), data, ncomp = 3)
  expect_same_fit(fit, rapls_fit(fx(data$x %*% kernel, quadrature = 1), data$y, ncomp = 3), 1e-6)
  expect_near(predict(fit, data$x[, c(13:24, 1:12)], grid = 12:35), fitted(fit))
  filled <- data$x
  filled[, 1] <- (filled[, 24] + filled[, 2]) / 2
  data$x[1:30, 1] <- NA
  data$x[31:60, ] <- filled[31:60, ]
  expect_same_fit(
    rapls(y ~ fx(x, cyclic = TRUE, gaps = "interpolate"), data),
    rapls(y ~ fx(filled, cyclic = TRUE), data)
  )
  expect_rapls_error(fx(toy_images()$x, cyclic = TRUE), "`cyclic` is for curves")
})

test_that("pace wraps too", {
  skip_without("mgcv")
  withr::local_seed(1)
  scores <- matrix(rnorm(600), 300)
  x <- scores %*% rbind(cospi(0:23 / 12), sinpi(0:23 / 12)) + rnorm(7200, sd = 0.3)
  x[runif(7200) < 0.7] <- NA
  fit_to <- function(x) rapls_fit(fx(x, 0:23, gaps = "pace", cyclic = TRUE), scores[, 1], ncomp = 2)
  fit <- fit_to(x)
  expect_equal(fit$predictors[[1]]$pace$loadings[1, ], fit$predictors[[1]]$pace$loadings[51, ])
  expect_equal(fitted(fit_to(x[, c(8:24, 1:7)])), fitted(fit), tolerance = 0.03)
})
