test_that("interpolation keeps every subject, and says how the ends were filled", {
  data <- toy_data(60, 20)
  data$x[1:5, 7:9] <- NA
  filled <- t(apply(data$x, 1, function(curve) approx(1:20, curve, 1:20)$y))
  fit <- expect_silent(rapls(y ~ z + fx(x, gaps = "interpolate"), data))
  expect_same_fit(fit, rapls(y ~ z + filled, data))
  expect_equal(predict(fit, data), predict(fit))
  data$x[6, 15:20] <- NA
  data$x[7, ] <- NA
  expect_message(
    fit <- rapls(y ~ z + fx(x, gaps = "interpolate"), data),
    "domains.*differ.*nearest observed"
  )
  expect_equal(nobs(fit), 59)
})
