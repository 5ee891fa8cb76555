test_that("at full rank the diagnostics are glm()'s", {
  for (family in c("gaussian", "poisson", "Gamma")) {
    data <- toy_data(60, 4, family)
    data$w <- rep_len(1:2, 60)
    data$z[3] <- NA
    fit <- suppressMessages(rapls(
      y ~ z + x,
      data,
      family,
      ncomp = 4,
      weights = w,
      na.action = na.exclude
    ))
    peer <- precise_glm(y ~ z + x, family, data, weights = w)
    for (diagnostic in c(hatvalues, rstandard, cooks.distance)) {
      expect_equal(diagnostic(fit)[-3], diagnostic(peer), tolerance = 1e-5)
    }
  }
})

test_that("leverages add up to the degrees of freedom", {
  for (points in c(12, 200)) {
    fit <- rapls(y ~ z + x, toy_data(100, points), ncomp = 2)
    expect_equal(sum(hatvalues(fit)), fit$edf, tolerance = 0.03)
  }
})

test_that("simulate() draws what glm()'s would, in the outcome's coding, and restores the seed", {
  for (family in c("gaussian", "binomial", "poisson")) {
    data <- toy_data(80, 3, family)
    if (family == "binomial") {
      data$y <- factor(data$y, labels = c("no", "yes"))
    }
    fit <- rapls(y ~ z + x, data, family, ncomp = 3, penalty = 0)
    withr::local_seed(5)
    before <- .Random.seed
    draws <- simulate(fit, 2, seed = 1)
    expect_identical(.Random.seed, before)
    expect_equal(
      draws,
      simulate(precise_glm(y ~ z + x, family, data), 2, seed = 1),
      ignore_attr = TRUE,
      tolerance = 1e-6
    )
  }
  expect_rapls_error(simulate(update(fit, family = quasipoisson())), "no distribution")
})

test_that("one class is not drawn for a row that stands for several subjects", {
  skip_without("survival")
  data <- toy_outcome("ordinal")
  expect_rapls_error(simulate(rapls(y ~ x, data, weights = rep(20, 120), ncomp = 1)), "`weights`")
})
