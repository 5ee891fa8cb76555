data <- toy_data(family = "poisson")
data$z[2] <- NA
fit <- rapls(y ~ z + group + x, data, poisson(), ncomp = 2)

test_that("tidy(), glance() and augment() agree with the fit", {
  tidied <- tidy(fit, conf.int = TRUE, exponentiate = TRUE)
  expect_equal(tidied$estimate, unname(exp(coef(fit))))
  expect_equal(tidied$conf.high, unname(exp(confint(fit)[, 2])))
  expect_equal(glance(fit)$AIC, 2 * 6 - 2 * sum(dpois(data$y[-2], fitted(fit), log = TRUE)))
  expect_equal(augment(fit)$.resid, unname(residuals(fit)))
  expect_equal(augment(fit, data[80:1, ])$.fitted, rev(augment(fit, data)$.fitted))
  expect_equal(augment(fit, data)$.fitted, unname(predict(fit, data)))
  expect_equal(
    augment(fit, newdata = data[3:4, ], type.predict = "response")$.fitted,
    unname(fitted(fit)[2:3])
  )
})

test_that("lmtest and car agree with summary()", {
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

test_that("plots draw, and leave the graphical parameters as they were", {
  withr::local_pdf(NULL)
  before <- par("mfrow", "mar")
  every <- c("slope", "selection", "scores", "residuals", "vip")
  for (fit in list(
    fit,
    rapls(y ~ x, toy_images()),
    rapls(y ~ x, toy_images(shape = c(4, 7)), select = "bic")
  )) {
    expect_silent(plot(fit, which = every, regions = "band", main = "Title"))
    expect_equal(par("mfrow", "mar"), before)
  }
  expect_rapls_error(plot(fit, which = "roc"), "`which`")
})

test_that("caret tunes a regression and a classification", {
  # Loading caret asks the system for its time zone, which a container may not answer.
  withr::local_envvar(TZ = "UTC")
  skip_if_not_installed("caret")
  withr::local_seed(1)
  for (family in c("gaussian", "binomial")) {
    data <- toy_data(family = family)
    if (family == "binomial") {
      data$y <- factor(data$y, labels = c("well", "ill"))
    }
    columns <- data.frame(z = data$z, data$x)
    control <- caret::trainControl("cv", 3, classProbs = family == "binomial")
    tuned <- suppressMessages(caret::train(
      columns,
      data$y,
      rapls_caret("z", grid = 1:12),
      trControl = control
    ))
    direct <- rapls(y ~ z + fx(x, 1:12), data, family, ncomp = tuned$bestTune$ncomp)
    predicted <- if (family == "binomial") {
      predict(tuned, columns, type = "prob")$ill
    } else {
      predict(tuned, columns)
    }
    expect_equal(predicted, unname(fitted(direct)))
    expect_equal(nrow(na.omit(tuned$results)), 3)
  }
})
