test_that("the default penalty is tuned for binary outcomes and missing fixed points", {
  expect_output(print(rapls(y ~ fx(x), toy_data(family = "binomial"), binomial())), "tuned")
  data <- toy_data(family = "poisson")
  expect_equal(rapls(y ~ fx(x), data, poisson())$penalty, 0)
  fit <- rapls(y ~ z + fx(x), data, poisson(), ncomp = 2, control = rapls_control(maxit = 1))
  expect_true(fit$converged && fit$penalty > 0)
  expect_output(print(fit), "fixed point was not found")
})

test_that("the tuned penalty minimises the leave-one-out deviance", {
  for (points in c(12, 90)) {
    for (family in list(gaussian(), poisson())) {
      data <- toy_data(60, points, family$family)
      fit <- rapls(y ~ z + fx(x), data, family, ncomp = 2, penalty = "auto")
      criterion <- function(log_penalty) literal_ridge(data, family, exp(log_penalty))$loo
      best <- optimise(criterion, log(fit$penalty) + c(-4, 4))
      expect_lt(criterion(log(fit$penalty)), 1.005 * best$objective)
    }
  }
})

test_that("a fit records the rule that set its penalty", {
  counts <- toy_data(family = "poisson")
  fits <- list(
    given = rapls(y ~ x, counts, poisson(), penalty = 0),
    auto = rapls(y ~ x, counts, poisson(), penalty = "auto"),
    binary = rapls(y > 3 ~ x, counts, binomial()),
    kernel = rapls(y ~ z + fx(x, smooth = "auto"), toy_data(80, 40)),
    zero = rapls(y ~ x, counts, poisson()),
    fallback = rapls(y ~ x, counts, poisson(), ncomp = 2, control = list(maxit = 1))
  )
  for (rule in names(fits)) {
    expect_equal(fits[[rule]]$penalty_rule$name, rule)
    expect_equal(fits[[rule]]$penalty > 0, grepl("tuned", fits[[rule]]$penalty_rule$reason))
  }
})

test_that("a cluster that alone determines a covariate is left out of tuning, in any order", {
  data <- transform(toy_data(60, 8), dose = c(1, 1e-3, 1e-6, rep(0, 57)), id = rep(1:20, each = 3))
  tuned <- function(data) {
    fit <- rapls(y ~ dose + x, data, ncomp = 1, penalty = "auto", inference = "none", cluster = id)
    fit$penalty
  }
  expect_equal(tuned(data[c(3:1, 4:60), ]), tuned(data), tolerance = 1e-6)
})
