test_that("new data can be one row, lack levels, or order named columns differently", {
  data <- toy_data()
  baseline <- rapls(y ~ z + fx(x), data)
  colnames(data$x) <- paste0("nm", 1:12)
  fit <- rapls(y ~ z + group + x, data)
  expect_equal(predict(fit, droplevels(data[5, ])), predict(fit)[5])
  expect_equal(
    predict(fit, list(z = data$z[5], group = "b", x = data$x[5, 12:1])),
    predict(fit)[5],
    ignore_attr = TRUE
  )
  expect_equal(predict(fit, data, "scores"), predict(fit, type = "scores"))
  expect_rapls_error(predict(fit, transform(data, group = "d")), "group has new level d")
  expect_rapls_error(predict(fit, data[c("z", "x")]), "lacks `group`")
  expect_rapls_error(predict(baseline, list(z = data$z, x = data$x[, -1])), "`x`.*11.*12")
  from_matrices <- rapls_fit(data$x, data$y, data[c("z", "group")])
  expect_equal(predict(from_matrices, list(x = data$x, z = data[c("group", "z")])), predict(fit))
})

test_that("predictions never mix in the training data, or rescale by the new data", {
  data <- toy_data()
  baseline <- rapls(y ~ z + fx(x), data)
  scaled <- rapls(y ~ z + fx(scale(x)), data, ncomp = 2)
  expect_equal(predict(scaled, data[1:3, ]), predict(scaled)[1:3])
  outside <- data$x
  expect_rapls_error(
    predict(rapls(y ~ fx(outside[1:40, ]), data[1:40, ]), data[41:80, ]),
    "not read from `newdata`"
  )
  small <- as.list(data)
  from_list <- rapls(y ~ z + fx(small$x), small)
  expect_equal(
    predict(from_list, as.list(data[80:1, ])),
    rev(predict(baseline)),
    ignore_attr = TRUE
  )
  time <- 1:12
  fit <- rapls(y ~ z + fx(x, grid = time), data)
  expect_equal(predict(fit, cbind(data[1:12, ], time = 12:1)), predict(baseline)[1:12])
})

test_that("a fit from matrices predicts from the forms that it was given", {
  data <- toy_data()
  data$age <- data$z^2
  fit <- rapls_fit(data$x, data$y, data[c("z", "age")])
  expect_equal(predict(fit, data[1:2, ]), predict(fit)[1:2])
  columns <- as.data.frame(data$x)
  alone <- rapls_fit(columns, data$y)
  expect_equal(predict(alone, columns), predict(alone))
  expect_rapls_error(update(fit, . ~ . - z), "no formula")
})
