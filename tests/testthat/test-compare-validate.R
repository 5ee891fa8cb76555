withr::local_package("survival")

measure_in <- function(table, name, columns = c("estimate", "se")) {
  unlist(table[table$measure == name, columns], use.names = FALSE)
}

test_that("the measures of survival times are those of survival and riskRegression", {
  data <- toy_outcome("cox", 300, 3)
  fit <- full_fit(Surv(time, event) ~ z + x, data[1:150, ], penalty = 0)
  new <- data[151:300, c("time", "event", "z", "x")]
  found <- rapls_validate(fit, new, times = c(5, 20))
  expected <- concordance(precise_cox(Surv(time, event) ~ z + x, data[1:150, ]), newdata = new)
  expect_near(measure_in(found, "concordance"), c(coef(expected), sqrt(vcov(expected))))
  parts <- c("concordance", "count", "n", "var")
  expect_equal(concordance(fit, newdata = new)[parts], expected[parts])
  slope <- coxph(Surv(time, event) ~ predict(fit, new), new, robust = TRUE)
  expect_near(measure_in(found, "calibration_slope"), c(coef(slope), sqrt(vcov(slope) * 150 / 149)))
  observed <- 1 - summary(survfit(Surv(time, event) ~ 1, new), times = c(5, 20))$surv
  risks <- predict(fit, new, "risk", times = c(5, 20))
  expect_near(
    measure_in(found, "calibration_intercept", "estimate"),
    log(observed / colMeans(risks))
  )
  stripped <- rapls_validate(rapls_strip(fit, c(5, 20)), new, times = c(5, 20))
  expect_equal(stripped$estimate, found$estimate)
  skip_without("riskRegression")
  withr::local_package("prodlim")
  table <- data.table::as.data.table(new)
  scored <- riskRegression::Score(
    list(fit),
    Hist(time, event) ~ 1,
    table,
    "brier",
    times = c(5, 20),
    null.model = FALSE
  )
  expect_near(measure_in(found, "brier", "estimate"), scored$Brier$score$Brier)
  expect_equal(measure_in(found, "brier", "se"), scored$Brier$score$se, tolerance = 0.01)
})

test_that("a measure's influence is its derivative by the rows' weights", {
  for (family in c("cox", "ordinal", "multinomial", "negbin")) {
    data <- transform(toy_outcome(family, 90), w = exp(z / 3), id = rep(1:9, 10))
    fit <- rapls(y ~ z + x, data, family, ncomp = 1)
    validate <- function(factors) {
      data$w <- data$w * factors
      found <- rapls_validate(fit, data, if (family == "cox") 10, weights = w, cluster = id)
      found[!found$measure %in% c("deviance", "concordance"), ]
    }
    found <- validate(1)
    change <- function(id) (validate(1 + 1e-4 * (data$id == id))$estimate - found$estimate) / 1e-4
    expect_equal(found$se, sqrt(9 * apply(sapply(1:9, change), 1, var)), tolerance = 0.03)
    expect_equal(found$upper - found$estimate, qt(0.975, 8) * found$se)
    expect_equal(validate(1000)[c("estimate", "se")], found[c("estimate", "se")], tolerance = 1e-6)
  }
})

test_that("the measures of a survey are the survey package's", {
  skip_without("survey")
  data <- transform(toy_data(240, family = "binomial"), w = 100 * exp(z / 2), psu = rep(1:24, 10))
  fit <- rapls(y ~ z + x, data, binomial())
  data$link <- predict(fit, data)
  design <- subset(
    survey::svydesign(~psu, strata = ~ I(psu %% 4), weights = ~w, data = data),
    psu > 3
  )
  found <- rapls_validate(fit, design)
  brier <- survey::svymean(~ I((y - plogis(link))^2), design)
  expect_near(measure_in(found, "brier"), c(brier, survey::SE(brier)))
  models <- c(calibration_slope = y ~ link, calibration_intercept = y ~ offset(link))
  for (name in names(models)) {
    model <- survey::svyglm(models[[name]], design, family = quasibinomial(), epsilon = 1e-12)
    expected <- unname(utils::tail(coef(summary(model)), 1)[, 1:2])
    expect_equal(measure_in(found, name), expected, tolerance = 1e-4)
  }
  expect_equal(measure_in(found, "concordance"), measure_in(found, "auc"))
  expect_near(
    measure_in(found, "auc")[1],
    coef(concordance(y ~ link, design$variables, weights = w))
  )
})

test_that("the measures of numbers follow their formulas", {
  data <- toy_data(160)
  fit <- rapls(y ~ z + x, data[1:80, ])
  new <- data[81:160, ]
  errors <- new$y - predict(fit, new)
  found <- rapls_validate(fit, new)
  expected <- c(
    deviance = mean(errors^2),
    rmse = sqrt(mean(errors^2)),
    r_squared = 1 - sum(errors^2) / sum((new$y - mean(new$y))^2),
    calibration_slope = coef(lm(new$y ~ predict(fit, new)))[[2]],
    calibration_intercept = mean(errors)
  )
  expect_equal(setNames(found$estimate, found$measure), expected)
  flat <- rapls_validate(rapls(y ~ x, data, ncomp = 0), new)
  expect_equal(measure_in(flat, "calibration_slope"), c(NA_real_, NA_real_))
})

test_that("new classes are matched by name, and can lack one", {
  data <- toy_outcome("multinomial")
  fit <- rapls(y ~ z + x, data, "multinomial")
  new <- data[data$y != "low", ]
  chances <- predict(fit, new, "response")
  expected <- mean(rowSums((outer(new$y, colnames(chances), `==`) - chances)^2))
  new$y <- factor(new$y, c("top", "mid"))
  expect_equal(measure_in(rapls_validate(fit, new), "brier", "estimate"), expected)
  levels(new$y)[1] <- "peak"
  expect_rapls_error(rapls_validate(fit, new), "the class \"peak\"")
  data$y <- factor(data$y == "mid", labels = c("no", "yes"))
  fit <- rapls(y ~ z + x, data, binomial())
  turned <- transform(data, y = relevel(y, "yes"))
  expect_equal(rapls_validate(fit, turned)$estimate, rapls_validate(fit, data)$estimate)
  counts <- toy_counts()
  fit <- rapls(counts ~ z + x, counts, "multinomial")
  expect_near(measure_in(rapls_validate(fit, counts), "deviance", "estimate"), deviance(fit) / 60)
})

test_that("the design of new subjects is the fit's unless it is given", {
  data <- toy_visits()
  for (fit in list(rapls(y ~ z + x, data, cluster = id), rapls(y ~ z + x + cluster(id), data))) {
    expected <- rapls_validate(fit, data, cluster = ~id)$se
    expect_equal(rapls_validate(fit, data)$se, expected)
    expect_equal(rapls_validate(rapls_strip(fit), data)$se, expected)
    expect_message(plain <- rapls_validate(fit, data[c("y", "z", "x")]), "had `cluster`")
    expect_equal(expect_silent(rapls_validate(fit, data, cluster = NULL))$se, plain$se)
  }
})

test_that("nothing of the training rows stands in for the new ones", {
  data <- transform(toy_data(), p = rep(1:4, 20) / 5)
  fit <- rapls(y ~ z + x, data, weights = 1 / p)
  expected <- rapls_validate(fit, data, weights = 1 / p)$estimate
  expect_equal(rapls_validate(rapls_strip(fit), data)$estimate, expected)
  expect_equal(
    coef(concordance(fit, newdata = data, weights = NULL)),
    coef(concordance(y ~ predict(fit), data))
  )
  expect_message(rapls_validate(rapls(y ~ x, data, weights = rep(1:2, 40)), data), "had `weights`")
  shifted <- rapls_validate(rapls(scale(y) ~ z + x, data), transform(data, y = y + 100))
  expect_equal(measure_in(shifted, "calibration_intercept", "estimate"), 100 / sd(data$y))
  skip_without("survey")
  fit <- rapls(y ~ z + x, survey::svydesign(~1, probs = ~p, data = data))
  expect_message(rapls_validate(fit, data), "had `weights` but")
})

test_that("new subjects that cannot be scored get a clear message", {
  data <- toy_outcome("cox")
  fit <- rapls(Surv(entry, time, event) ~ z + x, data)
  event <- data$event
  expect_rapls_error(rapls_validate(fit, data[names(data) != "event"]), "lacks `event`")
  expect_rapls_error(rapls_validate(fit), "rapls_cv")
  expect_rapls_error(rapls_validate(fit, data, 5), "from time zero")
  expect_rapls_error(rapls_validate(fit, transform(data, entry = 0), 1e4), "follow-up ends")
  expect_rapls_error(rapls_validate(fit, data[data$event == 0, ]), "no events")
  expect_rapls_error(rapls_validate(rapls(z ~ x, data), data, 5), "for survival times")
  data$z[1:2] <- NA
  expect_message(found <- rapls_validate(fit, data), "2 rows")
  expect_equal(found$estimate, rapls_validate(fit, data[-(1:2), ])$estimate)
  expect_message(concordance(fit, ymax = 10), "in-sample")
  expect_rapls_error(concordance(fit, fit), "rapls_compare")
})

test_that("the calibration plot at a horizon shows Kaplan-Meier risks", {
  data <- toy_outcome("cox", 200)
  data$event[data$time >= 30] <- 0
  data$time <- pmin(data$time, 30)
  fit <- rapls(Surv(time, event) ~ z + x, data)
  shown <- rapls_plot_data(rapls_validate(fit, data, c(30, 10)))
  risks <- predict(fit, data, "risk", times = 30)[, 1]
  curves <- survfit(Surv(time, event) ~ ceiling(rank(risks) / 20), data)
  expect_near(shown$observed, 1 - summary(curves, times = 30, extend = TRUE)$surv)
  expect_near(shown$predicted, tapply(risks, ceiling(rank(risks) / 20), mean))
  withr::local_pdf(NULL)
  held_out <- rapls_cv(Surv(time, event) ~ z + x, data, folds = 3)
  expect_silent(plot(held_out, c("calibration", "brier"), times = 10))
  expect_silent(plot(fit, "calibration", times = 10))
  expect_rapls_error(plot(held_out, "calibration"), "times = 5")
  expect_rapls_error(plot(held_out, "calibration", times = 1:2), "one time")
  expect_rapls_error(plot(rapls_validate(fit, data), times = 10), "was given")
})

test_that("wild predictions get their calibration slope, and no false intercept", {
  data <- toy_data(family = "binomial")
  outcome <- list(y = data$y, weights = rep(1, 80))
  found <- calibration_of(outcome, binomial(), 500 * data$z)
  expect_near(found$calibration_slope$estimate, coef(glm(y ~ z, binomial, data))[2] / 500)
  shift <- found$calibration_intercept$estimate
  expect_true(is.na(shift) || abs(sum(data$y - plogis(500 * data$z + shift))) < 1e-3)
})
