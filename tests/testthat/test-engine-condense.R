exact <- rapls_control(engine = "exact")

test_that("a condensed linear model is the one on all its subjects, in its errors too", {
  data <- toy_data(16000)
  data$w <- rep_len(c(0, 1, 2.5, 1), 16000)
  data$group <- factor(c("a", "rare", as.character(data$group[-(1:2)])))
  data$second <- round(toy_data(16000, 5, seed = 2)$x) + 1e5
  # Unequal noise puts the sandwich above the model's covariance.
  data$y <- data$y + withr::with_seed(2, rnorm(16000, sd = abs(data$z)))
  data$y[10] <- NA
  parts <- function(fit) {
    list(
      fit$path,
      coef(fit),
      fit$inference$df,
      vcov(fit)[-1, -1],
      slope_band(fit, target = "estimate"),
      slope_pattern(fit),
      predict(fit, ncomp = 1),
      predict(fit, type = "scores"),
      fit$held_out_link[weights(fit) > 0],
      round(fit$edf, 2),
      fit$null.deviance
    )
  }
  formula <- y ~ z + group + offset(z^2) + x + second
  for (select in c("cv", "bic")) {
    fit <- rapls(formula, data, select = select, max_ncomp = 4, weights = w)
    whole <- update(fit, control = exact)
    expect_equal(fit$route$approximations, "moments")
    expect_equal(parts(fit), parts(whole), tolerance = 1e-6)
    expect_equal(rapls_test(fit)$statistic, rapls_test(whole)$statistic, tolerance = 1e-3)
    # The intercept lies very far from these curves, where a finite difference is less exact.
    expect_equal(vcov(fit)[1, 1], vcov(whole)[1, 1], tolerance = 0.02)
    expect_equal(slope_band(fit), slope_band(whole), tolerance = 1e-3)
    expect_equal(hatvalues(fit), hatvalues(whole), tolerance = 1e-4)
    errors <- function(fit) predict(fit, se.fit = TRUE)$se.fit
    expect_equal(errors(fit), errors(whole), tolerance = 1e-3)
    # Distances are from the mean curve, which the stand-ins weigh differently.
    expect_equal(fit$posterior$usual, whole$posterior$usual, tolerance = 1e-2)
  }
})

test_that("at full rank its errors are the sandwich's", {
  skip_without("sandwich")
  data <- toy_data(12000, 4)
  data$y <- data$y + withr::with_seed(2, rnorm(12000, sd = abs(data$z)))
  fit <- rapls(y ~ z + x, data, ncomp = 4)
  expect_equal(fit$route$approximations, "moments")
  expect_equal(vcov(fit)[2, 2], sandwich::vcovHC(lm(y ~ z + x, data))[2, 2], tolerance = 5e-3)
})

test_that("a row without weight has no part, whatever it holds", {
  data <- toy_data(12000, 6)
  data$w <- c(0, rep(1, 11999))
  expected <- rapls(y ~ z + x, data[-1, ], control = exact)
  data$z[1] <- 99999999
  fit <- rapls(y ~ z + x, data, weights = w)
  expect_equal(fit$route$approximations, "moments")
  expect_equal(coef(summary(fit)), coef(summary(expected)), tolerance = 1e-5)
})

test_that("a near-perfect fit is made on the subjects themselves", {
  data <- toy_data(16000)
  data$y <- data$x[, 1] + 1e-9 * data$z
  fit <- rapls(y ~ x, data, ncomp = 12)
  expect_length(fit$route$approximations, 0)
  expect_equal(deviance(fit) / deviance(lm(y ~ x, data)), 1, tolerance = 1e-3)
})
