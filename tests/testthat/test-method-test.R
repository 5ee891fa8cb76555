test_that("the score test is the F test for one grid point, and near the exact one for more", {
  data <- toy_data(200)
  data$y <- data$z + withr::with_seed(2, rnorm(200)) + 0.12 * data$x[, 2]
  exact <- anova(lm(y ~ z, data), lm(y ~ z + x[, 2], data))[2, "Pr(>F)"]
  single <- rapls_test(rapls(y ~ z + fx(x[, 2, drop = FALSE]), data))
  expect_equal(single$p.value, exact, tolerance = 0.03)
  expect_equal(single$parameter, c(df1 = 1, df2 = 198))
  for (points in c(12, 300)) {
    data <- toy_data(60, points)
    data$y <- data$y + withr::with_seed(2, rnorm(60))
    remove_z <- function(values) qr.resid(qr(cbind(1, data$z)), values)
    statistic <- function(y) colSums(crossprod(data$x, remove_z(y))^2) / colSums(remove_z(y)^2)
    null <- statistic(withr::with_seed(3, matrix(rnorm(60 * 20000), 60)))
    test <- rapls_test(rapls(y ~ z + fx(x, quadrature = 1), data, inference = "none"))
    expect_s3_class(test, "htest")
    reported <- unname(c(test$statistic, test$parameter))
    expect_equal(test$p.value, 1 - pf(reported[1], reported[2], reported[3]))
    expect_lt(abs(test$p.value - mean(null >= statistic(cbind(data$y)))), 0.025)
  }
})
