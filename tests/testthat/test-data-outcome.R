test_that("impossible outcomes, families and arguments get errors that name them", {
  data <- toy_data()
  expect_rapls_error(rapls(group ~ x, data, binomial()), "`group` has 3 levels")
  expect_rapls_error(
    rapls(group ~ x, data, binomial(), subset = group == "a"),
    "`group` has only one level"
  )
  expect_rapls_error(rapls(y ~ x, data, poisson()), "`y` has negative")
  expect_rapls_error(rapls(y ~ x, transform(data, y = replace(y, 1, Inf))), "`y` has infinite")
  expect_rapls_error(rapls(y ~ I(z / 0) + x, data), "`I\\(z/0\\)` has infinite")
  expect_rapls_error(rapls_fit(replace(data$x, 5, Inf), data$y), "`x` has infinite.*row 5")
  expect_rapls_error(
    rapls(y ~ x, data, inverse.gaussian()),
    "gaussian.*binomial.*poisson.*Gamma.*quasi"
  )
  expect_rapls_error(rapls(y ~ x, data, binomial("cauchit")), "cauchit")
  expect_rapls_error(rapls(y ~ x, data, ncomp = 1.5), "`ncomp`")
  expect_rapls_error(rapls(y ~ x, data, penalty = -1), "`penalty`")
  expect_rapls_error(rapls(y ~ x, data, folds = 1:3), "`folds`.*80 rows")
  expect_rapls_error(rapls(y ~ x, data, weights = -z^2), "`weights`")
  expect_rapls_error(rapls(y ~ x, data, quasi(), select = "aic"), "likelihood")
  expect_rapls_error(rapls(y ~ z, data), "fx\\(\\)")
  expect_rapls_error(rapls(y ~ z * group * fx(x), data), "interaction")
  expect_rapls_error(rapls(y ~ 0 + x, data), "intercept")
  expect_rapls_error(rapls_fit(data$x, data$y, n_comp = 2), "`n_comp`")
})

test_that("aliased covariates are NA, and a rare level does not stop cross-validation", {
  data <- toy_data()
  data$twice <- 2 * data$z
  data$site <- factor(c("rare", rep("usual", 79)))
  fit <- rapls(y ~ z + twice + site + x, data)
  expect_equal(is.na(coef(fit)), is.na(coef(glm(y ~ z + twice + site, data = data))))
  expect_false(anyNA(fit$path$cv_deviance) || anyNA(vcov(fit, complete = FALSE)))
  expect_equal(predict(fit, data), predict(fit))
})

test_that("offsets enter the fit, the folds and predictions", {
  data <- toy_data()
  data$years <- rep_len(1:4, 80)
  data$shifted <- data$y + log(data$years)
  plain <- rapls(y ~ z + x, data, folds = 80)
  fits <- list(
    rapls(shifted ~ z + offset(log(years)) + x, data, folds = 80),
    rapls(shifted ~ z + x, data, offset = log(years), folds = 80)
  )
  for (fit in fits) {
    expect_equal(fit$path$cv_deviance, plain$path$cv_deviance)
    expect_equal(predict(fit, data[2:3, ]), predict(plain)[2:3] + log(2:3))
  }
})
