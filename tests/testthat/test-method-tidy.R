test_that("tidy(), glance() and augment() agree with the fit", {
  data <- toy_data(family = "poisson")
  data$z[2] <- NA
  fit <- rapls(y ~ z + group + x, data, poisson(), ncomp = 2)
  tidied <- tidy(fit, conf.int = TRUE, exponentiate = TRUE)
  expect_equal(tidied$estimate, unname(exp(coef(fit))))
  expect_equal(tidied$conf.high, unname(exp(confint(fit)[, 2])))
  expect_equal(glance(fit)$AIC, 2 * fit$edf - 2 * sum(dpois(data$y[-2], fitted(fit), log = TRUE)))
  expect_equal(augment(fit)$.resid, unname(residuals(fit)))
  expect_equal(augment(fit, data[80:1, ])$.fitted, rev(augment(fit, data)$.fitted))
  expect_equal(augment(fit, data)$.fitted, unname(predict(fit, data)))
  expect_equal(
    augment(fit, newdata = data[3:4, ], type.predict = "response")$.fitted,
    unname(fitted(fit)[2:3])
  )
})

test_that("lmtest and car agree with summary()", {
  data <- toy_data(family = "poisson")
  data$z[2] <- NA
  fit <- rapls(y ~ z + group + x, data, poisson(), ncomp = 2)
  skip_if_not_installed("lmtest")
  skip_if_not_installed("car")
  for (fit in list(
    fit,
    update(fit, inference = "wald"),
    update(fit, family = gaussian(), inference = "wald")
  )) {
    table <- coef(summary(fit))
    expect_equal(unclass(lmtest::coeftest(fit)), table, ignore_attr = TRUE)
    expect_equal(lmtest::coefci(fit), confint(fit))
    hypothesis <- car::linearHypothesis(fit, "groupb = 0")
    expect_equal(hypothesis[2, ncol(hypothesis)], table["groupb", 4])
  }
})
