test_that("a choice at the cap is reported", {
  expect_output(
    print(rapls(y ~ z + fx(x), rapls_simulate(200, seed = 1), max_ncomp = 2)),
    "at the cap"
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

test_that("covariates that separate the classes are named", {
  data <- toy_data(family = "binomial")
  data$marker <- data$y + seq(0, 0.5, length.out = 80)
  data$partial <- data$y == 1 & seq_len(80) < 30
  expect_warning(
    rapls(y ~ marker + x, data, binomial()),
    "`marker`",
    class = "rapls_warning_separation"
  )
  expect_warning(rapls(y ~ z + partial + x, data, binomial()), "by `partialTRUE` alone")
})

test_that("components stop at the rank, with a warning only if they were asked for", {
  data <- toy_data()
  for (copies in c(4, 40)) {
    low_rank <- data$x[, rep(1:3, copies)]
    expect_warning(fit <- rapls_fit(low_rank, data$y, ncomp = 7), class = "rapls_warning_rank")
    expect_equal(fitted(fit), fitted(lm(y ~ x[, 1:3], data)))
    expect_equal(expect_silent(rapls_fit(low_rank, data$y))$path$ncomp, 0:3)
  }
})
