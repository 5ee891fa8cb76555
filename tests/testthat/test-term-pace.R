test_that("pace comes close to the conditional expectation under the true model", {
  data <- toy_data(60, 20)
  skip_if_not_installed("mgcv")
  withr::local_seed(1)
  grid <- seq(0, 1, length.out = 40)
  loadings <- cbind(2, sqrt(2) * cos(pi * grid))
  scores <- matrix(rnorm(1000), 500)
  data <- data.frame(y = scores[, 2] + rnorm(500, sd = 0.1))
  data$x <- t(apply(scores, 1, function(score) {
    replace(5 + grid + loadings %*% score + rnorm(40), sample(40, 34), NA)
  }))
  best <- apply(data$x, 1, function(curve) {
    own <- loadings[!is.na(curve), ]
    solve(crossprod(own) + diag(2), crossprod(own, (curve - 5 - grid)[!is.na(curve)]))[2]
  })
  fit <- suppressMessages(rapls(y ~ fx(x, gaps = "pace"), data, ncomp = 2))
  expect_gt(cor(fitted(fit), best), 0.98)
  expect_equal(with(fit$predictors[[1]]$pace, noise * unit^2), 1, tolerance = 0.15)
  expect_equal(suppressMessages(predict(fit, data[3, ])), predict(fit)[3])
})
