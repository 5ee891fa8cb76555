skip_without("survival")
withr::local_package("survival")

test_that("at full rank it is coxph(), with ties, strata, delayed entry, weights and an offset", {
  data <- toy_outcome("cox")
  data$w <- rep_len(c(1, 2.5, 0.5, 1), 120)
  formulas <- c(
    Surv(time, event) ~ z + x,
    Surv(entry, time, event) ~ z + x + strata(group) + offset(w / 3)
  )
  for (formula in formulas) {
    expected <- precise_cox(formula, data, weights = w)
    for (penalty in c(1e-11, 0)) {
      fit <- full_fit(formula, data, weights = w, penalty = penalty)
      expect_near(c(coef(fit), on_points(fit)), coef(expected))
      expect_named(coef(fit), "z")
      expect_near(logLik(fit), logLik(expected))
      expect_near(AIC(fit), AIC(expected))
      expect_near(fit$null.deviance - deviance(fit), 2 * diff(expected$loglik))
      expect_near(residuals(fit, "martingale"), residuals(expected))
      expect_near(residuals(fit), residuals(expected, "deviance"))
      link <- expected$linear.predictors
      expect_near(predict(fit, data), link - weighted.mean(link, data$w))
    }
  }
})

test_that("at full rank the model's errors and the rows' scores are those of coxph()", {
  data <- toy_outcome("cox")
  formula <- Surv(entry, time, event) ~ z + x + strata(group)
  expected <- precise_cox(formula, data)
  for (control in list(list(nbasis = 6), list(calibration = "learned"))) {
    fit <- full_fit(formula, data, inference = "wald", control = control)
    expect_equal(c(vcov(fit)), vcov(expected)[1, 1], tolerance = 1e-4)
  }
  expect_equal(c(summary(fit)$ratios), unname(summary(expected)$conf.int[1, -2]), tolerance = 1e-4)
  scores <- contrast_scores(outcome_of(fit), predict(fit), cbind(data$z, data$x))
  expect_near(scores$parts, residuals(expected, "score"))
})

test_that("survival curves are those of coxph(), each in its own stratum", {
  data <- toy_outcome("cox")
  for (formula in c(Surv(time, event) ~ z + x, Surv(entry, time, event) ~ x + strata(group))) {
    ours <- survfit(full_fit(formula, data), data[c(2, 1, 6), ])
    theirs <- survfit(precise_cox(formula, data), data[c(2, 1, 6), ])
    parts <- c("time", "surv", "strata")
    expect_equal(unclass(ours)[parts], unclass(theirs)[parts], tolerance = 1e-6)
    expect_near(summary(ours, times = 10)$surv, summary(theirs, times = 10)$surv)
  }
  null <- rapls(Surv(time, event) ~ x + strata(group), data, ncomp = 0)
  expect_near(survfit(null)$surv, survfit(coxph(Surv(time, event) ~ strata(group), data))$surv)
  data$x[2, 1] <- NA
  expect_rapls_error(survfit(null, data[1:3, ]), "missing values in the row 2")
  expect_rapls_error(survfit(null, stype = 1), "stype")
  expect_rapls_error(survfit(rapls(z ~ x, toy_data())), "survival times")
})

test_that("a fold scores what it adds to the others' partial likelihood, even with one row", {
  data <- toy_outcome("cox", 40)
  fit <- rapls(y ~ z + x, data, folds = "loo", max_ncomp = 6, penalty = 0)
  at <- function(data, link) coxph(y ~ offset(link), data)$loglik
  added <- function(row, columns) {
    link <- drop(columns %*% coef(precise_cox(data$y[-row] ~ columns[-row, ])))
    -2 * (at(data, link) - at(data[-row, ], link[-row]))
  }
  total <- function(...) sum(vapply(1:40, added, 0, cbind(...)))
  expect_equal(
    40 * diff(fit$path$cv_deviance[c(1, 7)]),
    total(data$z, data$x) - total(data$z),
    tolerance = 1e-4
  )
})

test_that("the held-out deviance of the covariates is the same wherever it is reported", {
  data <- toy_outcome("cox")
  of_fit <- function(...) summary(rapls(..., data))$held_out[["covariates_only"]]
  expected <- summary(rapls_cv(y ~ z + x, data))$deviance[2]
  expect_equal(of_fit(y ~ z + x), expected, tolerance = 1e-5)
  expect_equal(of_fit(y ~ z + fx(x, sparsity = 0.2)), expected, tolerance = 1e-5)
  expect_equal(of_fit(y ~ z + x, tune = TRUE), expected, tolerance = 0.01)
})

test_that("held-out concordance is that of the held-out predictions", {
  data <- toy_outcome("cox")
  scores <- rapls_cv(y ~ z + x + strata(group), data, folds = 4)
  expected <- concordance(y ~ scores$link + strata(group), data, reverse = TRUE)
  expect_near(summary(scores)$concordance[1], coef(expected))
  expect_near(summary(scores)$concordance_se[1], sqrt(vcov(expected)))
  expect_equal(summary(rapls_cv(y ~ x, data, folds = "loo", ncomp = 1))$concordance[2], 0.5)
  expect_gt(summary(rapls(y ~ z + x, data))$held_out[["concordance"]], 0.6)
})

test_that("a covariate that the strata fix is aliased, and strata() is no term", {
  data <- transform(toy_outcome("cox"), of_group = as.integer(group) / 10)
  fit <- rapls(y ~ of_group + z + x + strata(group), data)
  expect_equal(is.na(coef(fit)), c(of_group = TRUE, z = FALSE))
  expect_equal(rownames(anova(fit)), c("of_group", "z", "x"))
  expect_rapls_error(rapls(y ~ z * strata(group) + x, data), "interaction")
  expect_length(coef(rapls(z ~ x + strata(group), data)), 3)
})

test_that("times that cannot be fitted get a clear message", {
  data <- toy_outcome("cox")
  expect_rapls_error(rapls(Surv(time, 0 * event) ~ x, data), "no events")
  expect_rapls_error(rapls(Surv(time - 5, event) ~ x, data), "negative times")
  expect_rapls_error(rapls(Surv(time, event, type = "left") ~ x, data), "right-censored")
  expect_rapls_error(rapls(time ~ x, data, "cox"), "Surv")
  expect_rapls_error(rapls(y ~ x, data, binomial()), "cox")
  expect_rapls_error(rapls(y ~ x + strata(seq_len(120)), data), "another row at risk")
  expect_rapls_error(rapls(y ~ x + offset(1e10 * z), data), "needs log")
  data$spared <- data$event == 0 & data$z > 0
  expect_warning(rapls(y ~ spared + x, data), "separated by `sparedTRUE`")
})

test_that("a covariate that no risk set varies has no coefficient, as in coxph()", {
  skip_without("survival")
  data <- toy_outcome("cox")
  data$late <- rep(0:1, 60)
  data[1, c("time", "event")] <- c(0.5, 0)
  data$y <- survival::Surv(1e3 * data$late, 1e3 * data$late + data$time, data$event)
  data$unseen <- c(1, numeric(119))
  expected <- suppressWarnings(survival::coxph(y ~ late + unseen + z + x, data))
  fit <- suppressMessages(suppressWarnings(full_fit(y ~ late + unseen + z + x, data)))
  expect_equal(coef(fit), coef(expected)[1:3], tolerance = 1e-5)
  expect_equal(is.na(coef(fit)), c(late = TRUE, unseen = TRUE, z = FALSE))
})

test_that("concordance is survival's with few strata and with many", {
  data <- toy_outcome("cox")
  for (count in c(2, 30)) {
    data$site <- rep_len(seq_len(count), 120)
    fit <- rapls(y ~ z + strata(site) + x, data, tune = TRUE)
    data$link <- fit$held_out_link
    expected <- survival::concordance(y ~ link + strata(site), data, reverse = TRUE)
    expect_near(summary(fit)$held_out[["concordance"]], coef(expected))
  }
})
