test_that("tiny samples are fitted, and a class of one is named", {
  data <- toy_data()
  expect_equal(sort(rapls(y ~ x, data[1:8, ])$folds), 1:8)
  data$status <- c("ill", rep("well", 79))
  expect_message(fit <- rapls(status ~ x, data, binomial()), "\"ill\"", class = "rapls_message")
  expect_true(all(is.finite(fitted(fit))))
})

test_that("fitting leaves R's random state alone", {
  data <- toy_data()
  withr::local_seed(1)
  before <- .Random.seed
  slope_band(rapls(y ~ z + x, data), type = "simultaneous")
  expect_identical(.Random.seed, before)
})

test_that("units stay together, strata are spread, and rows without weight take no part", {
  weights <- rep(rep(c(1, 0), c(18, 2)), 3)
  outcome <- new_outcome(rep(0:1, 30), cbind(1, z = 1:60), as_family("binomial"), weights)
  outcome$units <- rep(1:20, 3)
  for (partition in list(plan_folds(outcome, 3), plan_groups(outcome, 3, 60:1))) {
    labels <- matrix(partition$labels, 20)
    expect_equal(labels[, 2:3], labels[, c(1, 1)])
    expect_equal(tabulate(labels[1:18, 1]), c(6, 6, 6))
  }
  expect_equal(c(table(plan_folds(outcome, 3)$labels[1:18], outcome$y[1:18])), rep(3, 6))
  expect_equal(ncol(plan_folds(outcome, 50)$parts), 18)
})

test_that("a column of folds comes before a variable or function of its name", {
  data <- toy_data()
  data$folds <- rep(1:4, 20)
  data$split <- rep(1:2, 40)
  folds <- 5
  expect_equal(rapls(y ~ x, data, folds = folds)$folds, data$folds)
  expect_equal(rapls_cv(y ~ x, data, folds = split)$folds, data$split)
  expect_equal(max(rapls(y ~ x, data[c("y", "x")], folds = folds)$folds), 5)
  expect_rapls_error(rapls(y ~ x, data, folds = absent), "`absent`")
})

test_that("any number of groups is capped at the subjects", {
  data <- toy_data(40)
  covariance <- function(groups) vcov(rapls(y ~ z + x, data, control = list(groups = groups)))
  expect_equal(covariance(2e9), covariance(40))
})

test_that("very many strata share their groups, and keep their errors", {
  data <- transform(toy_data(1200, 3), psu = rep(1:600, 2), stratum = rep(1:300, 4))
  fit <- rapls(y ~ z + x, data, ncomp = 3, cluster = psu, strata = stratum)
  expect_equal(c(fit$inference$groups, df.residual(fit)), c(200, 300))
  skip_without("survey")
  expected <- survey::svyglm(
    y ~ z + x,
    survey::svydesign(~psu, strata = ~stratum, weights = rep(1, 1200), data = data)
  )
  expect_equal(vcov(fit)["z", "z"] / vcov(expected)["z", "z"], 1, tolerance = 0.05)
})
