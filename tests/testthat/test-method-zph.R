withr::local_package("survival")

test_that("the tests and residuals are survival's for the covariates and each curve's effect", {
  data <- toy_outcome("cox")
  data$v <- toy_data(120, 6, seed = 2)$x
  data$site <- gl(2, 60)
  fit <- rapls(
    Surv(entry, time, event) ~ z + group + strata(site) + x + v,
    data,
    ncomp = 12,
    penalty = 0
  )
  full <- precise_cox(Surv(entry, time, event) ~ z + group + strata(site) + x + v, data)
  effects <- data
  effects[c("x", "v")] <- list(c(data$x %*% coef(full)[4:9]), c(data$v %*% coef(full)[10:15]))
  model <- precise_cox(formula(full), effects)
  parts <- c("table", "x", "y", "var")
  expect_s3_class(rapls_zph(fit), "cox.zph")
  expect_equal(unclass(rapls_zph(fit))[parts], unclass(cox.zph(model))[parts], tolerance = 1e-5)
  expect_equal(
    rapls_zph(fit, "log", FALSE)$table,
    cox.zph(model, "log", FALSE)$table,
    tolerance = 1e-5
  )
  expect_equal(residuals(fit, "schoenfeld"), residuals(model, "schoenfeld"), tolerance = 1e-5)
  expect_near(residuals(fit, "schoenfeld")[, 1:3], residuals(full, "schoenfeld")[, 1:3])
  withr::local_pdf(NULL)
  expect_silent(plot(rapls_zph(fit), var = "x"))
})

test_that("neither copies of a subject nor the scale of weights make the test surer", {
  data <- transform(toy_outcome("cox"), id = 1:120, w = rep_len(c(1, 4), 120))
  data$time <- data$time + data$id / 200
  data$z <- data$z * ifelse(data$time > 15, -1, 1)
  statistics <- function(data, ...) {
    fit <- do.call(full_fit, list(Surv(time, event) ~ z + x, data, penalty = 0, ...))
    rapls_zph(fit)$table[, "chisq"]
  }
  expect_equal(
    statistics(data[rep(1:120, 3), ], cluster = quote(id)),
    statistics(data),
    tolerance = 0.1
  )
  expect_equal(
    statistics(data, weights = 1e4 * data$w),
    statistics(data, weights = data$w),
    tolerance = 1e-5
  )
})

test_that("a zero slope has no row, and other fits are refused", {
  data <- toy_outcome("cox")
  checked <- rapls_zph(rapls(y ~ z + x, data, ncomp = 0))
  expect_equal(checked$table, cox.zph(precise_cox(y ~ z, data))$table, tolerance = 1e-5)
  expect_rapls_error(rapls_zph(rapls(y ~ x, data, ncomp = 0)), "no effect to check")
  expect_rapls_error(rapls_zph(rapls(z ~ x, data)), "survival times")
  expect_rapls_error(rapls_zph(rapls_strip(rapls(y ~ x, data))), "stripped")
})
