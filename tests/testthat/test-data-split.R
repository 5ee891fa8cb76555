skip_without("data.table")

test_that("a matrix that data.table has split is joined again", {
  data <- toy_data(family = "binomial")
  for (names in list(NULL, paste0("day", 1:12))) {
    colnames(data$x) <- names
    fit <- rapls(y ~ z + fx(x), data, binomial())
    table <- data.table::as.data.table(data)
    expect_equal(predict(fit, table), predict(fit, data))
    # Curves of that name in the workspace are in another order.
    x <- data$x[80:1, ]
    expect_equal(slope(rapls(y ~ z + fx(x), table, binomial())), slope(fit))
  }
  x <- data$x[, 1:5]
  expect_length(slope(rapls(y ~ z + fx(x), table, binomial())), 5)
})

test_that("riskRegression scores a fit, or is told to split its matrix", {
  skip_without("riskRegression")
  data <- toy_data(family = "binomial")
  fit <- rapls(y ~ z + fx(x), data, binomial())
  scored <- riskRegression::Score(list(fit), y ~ 1, data.table::as.data.table(data))
  expect_near(scored$Brier$score$Brier[2], mean((data$y - fitted(fit))^2))
  cut <- data.table::data.table(z = data$z, x = data$x[, 1])
  expect_rapls_error(riskRegression::predictRisk(fit, cut), "as.data.table")
  expect_rapls_error(riskRegression::predictRisk(rapls(z ~ x, data), data), "binary or survival")
})
