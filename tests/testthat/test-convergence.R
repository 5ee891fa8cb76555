test_that("the fixed point is found on the paper's Poisson design", {
  found <- unlist(lapply(1:10, function(seed) {
    data <- rapls_simulate(100, "poisson", 1 + seed %% 2, seed = seed)
    rapls(
      y ~ z + fx(x),
      data,
      poisson(),
      select = "aic",
      penalty = 0,
      inference = "none"
    )$path$converged
  }))
  expect_length(found, 210)
  expect_gte(mean(found), 0.99)
})

test_that("zero, random and given starts, and the paper's rule, reach the same point", {
  data <- toy_data(family = "poisson")
  fit_with <- function(...) {
    rapls(y ~ z + fx(x), data, poisson(), ncomp = 3, control = rapls_control(...))
  }
  fit <- fit_with()
  withr::local_seed(1)
  expect_same_fit(fit_with(start = "random"), fit)
  expect_same_fit(fit_with(start = rep(1000, 12)), fit)
  expect_same_fit(fit_with(rule = "absolute"), fit, 1e-4)
  expect_lt(fit_with(start = slope(fit))$path$iterations[4], fit$path$iterations[4])
  expect_rapls_error(fit_with(start = 1:3), "`start`.*12 points")
})

test_that("a missing fixed point is flagged, and never chosen", {
  data <- toy_data(40, 100, "binomial")
  expect_warning(
    fit <- rapls(y ~ z + fx(x), data, binomial(), ncomp = 5, penalty = 0),
    "separate the classes",
    class = "rapls_warning_convergence"
  )
  expect_false(fit$converged)
  expect_rapls_error(vcov(fit), "did not converge")
  expect_warning(
    fit <- rapls(y ~ z + fx(x), data, binomial(), select = "aic", penalty = 0),
    class = "rapls_warning"
  )
  expect_true(fit$path$converged[fit$ncomp + 1])
  expect_warning(slope(fit, ncomp = 10), class = "rapls_warning_convergence")
})

test_that("the default penalty is tuned for binary outcomes and missing fixed points", {
  expect_output(print(rapls(y ~ fx(x), toy_data(family = "binomial"), binomial())), "tuned")
  data <- toy_data(family = "poisson")
  expect_equal(rapls(y ~ fx(x), data, poisson())$penalty, 0)
  fit <- rapls(y ~ z + fx(x), data, poisson(), ncomp = 2, control = rapls_control(maxit = 1))
  expect_true(fit$converged && fit$penalty > 0)
  expect_output(print(fit), "fixed point was not found")
})

test_that("a choice at the cap is reported", {
  expect_output(
    print(rapls(y ~ z + fx(x), rapls_simulate(200, seed = 1), max_ncomp = 2)),
    "at the cap"
  )
})

test_that("the ridge fit of a very skewed Gamma outcome solves its score equations", {
  for (seed in 1:10) {
    withr::local_seed(seed)
    x <- matrix(rnorm(70 * 20), 70)
    y <- rgamma(70, 0.5) * exp(rowSums(x[, 5:8]) / 2)
    fit <- rapls(y ~ fx(x, quadrature = 1), family = Gamma("log"), ncomp = 20, penalty = 0.5)
    scores <- crossprod(cbind(1, x), y / fitted(fit) - 1)
    expect_lt(max(abs(scores - 0.5 * c(0, slope(fit)))), 1e-5)
    expect_true(rapls(y ~ fx(x), family = Gamma("log"), penalty = "auto")$converged)
  }
})

test_that("a ridge fit that needs means of zero says so", {
  withr::local_seed(1)
  x <- matrix(rnorm(70 * 20), 70)
  y <- rpois(70, exp(rowSums(x[, 5:8]) / 2))
  expect_rapls_error(
    rapls(y ~ x, family = poisson("identity"), penalty = 1e-3),
    "means of zero.*log link"
  )
})
