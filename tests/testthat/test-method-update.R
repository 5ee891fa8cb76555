test_that("update() removes a term whatever its options", {
  data <- toy_data()
  data$second <- toy_data(seed = 2)$x
  fit <- rapls(y ~ z + fx(x, 1:12, smooth = 1) + second, data, ncomp = 2)
  expect_same_fit(update(fit, . ~ . - fx(x)), rapls(y ~ z + second, data, ncomp = 2))
  expect_same_fit(
    update(fit, ~ . - (fx(second) + z)),
    rapls(y ~ fx(x, 1:12, smooth = 1), data, ncomp = 2)
  )
  expect_same_fit(update(fit, . ~ . - fx(x) + fx(x)), rapls(y ~ z + second + x, data, ncomp = 2))
})

test_that("update() finds the constants of a function that has returned", {
  data <- toy_data()
  fit_locally <- function(chosen_columns) rapls(y ~ z + fx(x[, chosen_columns]), data, ncomp = 2)
  expect_same_fit(update(fit_locally(1:5), . ~ . - z), rapls(y ~ fx(x[, 1:5]), data, ncomp = 2))
})
