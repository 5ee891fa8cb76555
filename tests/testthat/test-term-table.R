test_that("curves in any container give the same fit", {
  data <- toy_data()
  data$x <- round(100 * data$x)
  fit <- rapls(y ~ z + fx(x), data)
  expect_same_fit(rapls(y ~ z + x, data), fit)
  expect_same_fit(rapls(y ~ ., data[c("y", "z", "x")]), fit)
  expect_same_fit(rapls(y ~ . + fx(x), data[c("y", "z", "x")]), fit)
  expect_same_fit(rapls(y ~ z + x, transform(data[1:3], x = I(data$x))), fit)
  expect_same_fit(rapls_fit(array(as.integer(data$x), dim(data$x)), data$y, data$z), fit)
  expect_same_fit(rapls_fit(fx(as.data.frame(data$x)), data$y, data["z"]), fit)
  wide <- data.frame(y = data$y, z = data$z, data$x)
  by_columns <- rapls(y ~ z + fx(wide[, 3:14]), wide)
  expect_equal(predict(by_columns, wide[5:6, ]), predict(fit)[5:6])
  skip_if_not_installed("tibble")
  expect_same_fit(rapls(y ~ z + x, tibble::as_tibble(data)), fit)
})

test_that("text, transposed and subjects-last curves get errors that say what to do", {
  data <- toy_data()
  columns <- as.data.frame(data$x)
  columns$V7 <- sub(".", ",", columns$V7, fixed = TRUE)
  expect_rapls_error(rapls_fit(columns, data$y), "`V7`.*dec =")
  expect_rapls_error(rapls_fit(as.matrix(columns), data$y), "`V7`")
  expect_rapls_error(rapls_fit(t(data$x), data$y), "12 x 80.*have 80.*t\\(\\)")
  expect_rapls_error(
    rapls_fit(array(0, c(3, 4, 80)), data$y),
    "3 x 4 x 80.*aperm\\(x, c\\(3, 1, 2\\)\\)"
  )
  expect_rapls_error(rapls(y ~ fx(x, grid = 1:5), data), "5 points.*12 columns")
})
