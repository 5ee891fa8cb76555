test_that("a call inside a function works afterwards, and update() sees local data", {
  data <- toy_data()
  fit_locally <- function(local_data, local_count) {
    square <- function(values) values^2
    fit <- rapls(y ~ z + square(z) + fx(x), local_data, ncomp = local_count)
    list(fit, update(fit, . ~ . - square(z)))
  }
  fits <- fit_locally(data, 2)
  expect_output(print(summary(fits[[1]])), "square\\(z\\)")
  expect_equal(predict(fits[[1]], data), predict(fits[[1]]))
  expect_same_fit(fits[[2]], rapls(y ~ z + x, data, ncomp = 2))
})
