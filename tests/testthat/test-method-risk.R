withr::local_package("survival")

cox_formulas <- c(Surv(time, event) ~ z + x, Surv(entry, time, event) ~ z + x + strata(group))

test_that("at full rank, survival curves and each kind of limit are those of coxph()", {
  data <- toy_outcome("cox")
  for (formula in cox_formulas) {
    fit <- full_fit(formula, data, inference = "wald", penalty = 0)
    expected <- precise_cox(formula, data)
    for (scale in c("log", "log-log", "plain", "logit", "arcsin")) {
      curves <- function(fit) {
        found <- survfit(fit, data[c(2, 1, 6), ], conf.type = scale, conf.int = 0.9)
        parts <- unclass(found)[c("time", "surv", "std.err", "lower", "upper")]
        lapply(parts[-1], `[`, found$surv > 1e-6 & found$surv < 1)
      }
      expect_equal(curves(fit), curves(expected), tolerance = 1e-5)
    }
  }
  fit <- full_fit(cox_formulas[[1]], data, inference = "wald", penalty = 0)
  expect_near(survfit(fit)$std.err, survfit(precise_cox(cox_formulas[[1]], data))$std.err)
  expect_null(survfit(fit, conf.type = "none")$lower)
  expect_null(survfit(fit, se.fit = FALSE)$std.err)
  skip_without("broom")
  expect_near(broom::tidy(survfit(fit, data[1, ]))$conf.low, survfit(fit, data[1, ])$lower)
})

test_that("risks and their limits are those of coxph(), with weights and an offset", {
  data <- transform(toy_outcome("cox"), w = rep_len(1:3, 120))
  formula <- Surv(entry, time, event) ~ z + x + strata(group) + offset(w / 3)
  fit <- full_fit(formula, data, weights = w, inference = "wald", penalty = 0)
  curves <- survfit(precise_cox(formula, data, weights = w), data[1:4, ], conf.type = "log-log")
  expected <- lapply(
    summary(curves, times = c(5, 12.5))[c("surv", "lower", "upper", "std.err")],
    matrix,
    4,
    byrow = TRUE
  )
  found <- predict(
    fit,
    data[1:4, ],
    "survival",
    times = c(5, 12.5),
    interval = "confidence",
    se.fit = TRUE
  )
  expect_equal(dimnames(found$fit), list(as.character(1:4), c("5", "12.5")))
  expect_near(unlist(found), unlist(expected))
  risks <- predict(fit, type = "risk", times = c(5, 12.5), interval = "confidence")
  expect_near(risks$lwr[1:4, ], 1 - expected$upper)
  expect_equal(
    c(predict(fit, data[1, ], "risk", times = 0, interval = "confidence"), recursive = TRUE),
    c(fit = 0, lwr = 0, upr = 0)
  )
})

test_that("the error of a risk follows each row's influence, summed by the design", {
  data <- transform(toy_outcome("cox", 60, 3), w = exp(z / 2), id = rep(1:20, 3))
  formula <- Surv(entry, time, event) ~ z + x
  hazard <- function(weights) {
    model <- do.call(precise_cox, list(formula, data, weights = weights))
    summary(survfit(model, data[1, ], se.fit = FALSE), times = 15)$cumhaz
  }
  change <- function(id) (hazard(data$w * (1 + 1e-5 * (data$id == id))) - hazard(data$w)) / 1e-5
  expected <- sqrt(20 * var(vapply(1:20, change, 0)))
  fit <- full_fit(formula, data, weights = w, cluster = id, penalty = 0)
  # With residuals that are not held out, the sandwich is the derivative above.
  contrasts <- mode_contrasts(fit$posterior, model.matrix(fit), fit$mode_rows$scores)
  plain <- new_sandwich(sampled_outcome(fit), predict(fit), predict(fit))(contrasts)$covariance
  error <- function(fit) {
    with(predict(fit, data[1, ], "survival", times = 15, se.fit = TRUE), c(se.fit / fit))
  }
  expect_gt(error(fit), expected)
  expect_equal(error(update(fit, weights = 1000 * w)), error(fit), tolerance = 1e-5)
  fit$posterior$sampling <- plain / fit$posterior$noise
  expect_equal(error(fit), expected, tolerance = 1e-3)
})

test_that("the limits of a whole curve are near those at single times", {
  data <- transform(toy_outcome("cox", 400), id = rep(1:100, 4))
  data$time <- data$time + seq_len(400) / 400
  fit <- rapls(Surv(time, event) ~ z + x, data, cluster = id)
  curve <- summary(survfit(fit, data[1, ], conf.type = "log-log"), times = c(5, 10, 20))
  single <- predict(fit, data[1, ], "survival", times = c(5, 10, 20), interval = "confidence")
  expect_equal(curve$lower, c(single$lwr), tolerance = 0.01)
})

test_that("a stripped fit gives risks and limits, and holds no subject's time", {
  data <- toy_outcome("cox", 300)
  data$time <- data$time + sqrt(seq_len(300) + 0.5) / 20
  fit <- rapls(Surv(time, event) ~ z + strata(group) + x, data)
  stripped <- rapls_strip(fit, times = 7.3)
  risks <- function(fit, times) predict(fit, data, "risk", times = times, interval = "confidence")
  expect_equal(risks(stripped, 7.3)$fit, risks(fit, 7.3)$fit)
  expect_equal(risks(stripped, c(11.1, 33.3)), risks(fit, c(11.1, 33.3)), tolerance = 0.1)
  bytes <- serialize(stripped, NULL)
  is_held <- function(time) {
    length(grepRaw(writeBin(time, raw(), endian = "big"), bytes, fixed = TRUE)) > 0
  }
  expect_false(any(vapply(c(data$time, predict(fit), data$z), is_held, TRUE)))
  expect_warning(late <- predict(stripped, data[1:2, ], "risk", times = 1e4), "after the follow-up")
  expect_true(all(is.na(late)))
  expect_rapls_error(rapls_strip(stripped, times = 3), "no new `times`")
  stripped$baseline <- NULL
  expect_rapls_error(predict(stripped, data, "risk", times = 3), "Strip it again")
})

test_that("a stripped fit's risks do not show the day of a lone event", {
  data <- toy_outcome("cox", 60)
  risks <- predict(
    rapls_strip(rapls(y ~ z + x, data)),
    data[1, ],
    "survival",
    times = 0:max(data$time)
  )
  rates <- signif(-diff(log(c(risks))), 6)
  stretches <- cumsum(c(TRUE, diff(rates) != 0))
  expect_gte(min(tabulate(stretches[data$time[data$event == 1]], max(stretches))), 3)
  expect_gt(max(stretches), 5)
})

test_that("one very long follow-up does not blur a stripped fit's early risks", {
  data <- toy_outcome("cox", 300)
  data[1, c("time", "event")] <- c(1e5, 0)
  fit <- rapls(Surv(time, event) ~ z + x, data)
  risks <- function(fit) predict(fit, data, "risk", times = c(5, 10), interval = "confidence")
  expect_equal(risks(rapls_strip(fit)), risks(fit), tolerance = 0.1)
})

test_that("what has no risk gets NA or a clear error", {
  data <- toy_outcome("cox")
  data$z[2] <- NA
  fit <- rapls(y ~ z + x, data, ncomp = 2, na.action = na.exclude)
  for (new in list(NULL, data)) {
    risks <- predict(fit, new, "risk", times = 5, interval = "confidence")
    expect_equal(unname(which(is.na(risks$upr))), 2)
  }
  expect_warning(predict(fit, data[1, ], "risk", times = c(5, 1e4)), "10000, after the follow-up")
  expect_rapls_error(predict(fit, data, "risk"), "relative hazard")
  expect_rapls_error(predict(fit, data, times = 5), "`times` is for")
  expect_rapls_error(predict(fit, data, "risk", times = -1), "`times` must be")
  expect_rapls_error(predict(fit, data, "risk", times = 5, ncomp = 0), "own `ncomp`")
  expect_rapls_error(predict(rapls(time ~ x, data), data, "risk", times = 5), "survival times")
  bare <- update(fit, inference = "none")
  expect_rapls_error(predict(bare, data, "risk", times = 5, se.fit = TRUE), "`inference` is")
  expect_true(all(is.na(survfit(bare)$lower)))
  expect_equal(predict(fit, data, "lp"), predict(fit, data, "l"))
  expect_equal(predict(fit, data, "r"), exp(predict(fit, data)))
})

test_that("at full rank the Fine-Gray recipe gives cmprsk's cumulative incidence", {
  skip_without("cmprsk")
  data <- toy_outcome("cox", 150, 3)
  data$time <- data$time + seq_len(150) / 200
  data$cause <- factor(data$event * (1 + (data$entry > 0)), 0:2, c("censored", "relapse", "death"))
  expect_rapls_error(rapls(Surv(time, cause) ~ z + x, data), "Competing risks")
  data$id <- seq_len(150)
  long <- finegray(Surv(time, cause) ~ z + id, data, etype = "relapse")
  long$x <- data$x[long$id, ]
  fit <- full_fit(
    Surv(fgstart, fgstop, fgstatus) ~ z + x,
    long,
    weights = fgwt,
    cluster = id,
    penalty = 0
  )
  expected <- cmprsk::crr(
    data$time,
    as.integer(data$cause) - 1,
    cbind(data$z, data$x),
    gtol = 1e-12
  )
  expect_equal(unname(c(coef(fit), on_points(fit))), unname(expected$coef), tolerance = 1e-5)
  expect_equal(c(vcov(fit)), expected$var[1, 1], tolerance = 0.2)
  incidence <- predict(expected, cbind(data$z, data$x)[1:3, ])
  found <- predict(fit, data[1:3, ], "risk", times = incidence[, 1])
  expect_equal(c(t(found)), c(incidence[, -1]), tolerance = 1e-5)
})

test_that("at full rank the cause-specific recipe gives riskRegression's cumulative incidence", {
  skip_without("riskRegression")
  data <- toy_outcome("cox", 150, 3)
  data$time <- data$time + seq_len(150) / 200
  data$cause <- data$event * (1 + (data$entry > 0))
  times <- sort(data$time[data$cause > 0 & data$time <= 20])
  hazards <- lapply(1:2, function(own) {
    fit <- full_fit(Surv(time, cause == own) ~ z + x, data, penalty = 0)
    -log(predict(fit, data[1:3, ], "survival", times = c(0, times)))
  })
  is_free <- exp(-hazards[[1]] - hazards[[2]])[, seq_along(times)]
  plain <- data.frame(data[c("time", "cause", "z")], x = data$x)
  model <- riskRegression::CSC(prodlim::Hist(time, cause) ~ z + x.1 + x.2 + x.3, plain)
  expected <- predict(model, plain[1:3, ], times = 20, cause = 1, product.limit = FALSE)$absRisk
  expect_equal(unname(rowSums(is_free * t(diff(t(hazards[[1]]))))), c(expected), tolerance = 1e-5)
})
