test_that("emmeans gives lm()'s adjusted means at the mean curve", {
  skip_without("emmeans")
  data <- toy_data(90, 4)
  fit <- rapls(y ~ z + group + x, data, ncomp = 4, inference = "wald")
  data$centred <- scale(data$x, scale = FALSE)
  at_mean <- list(z = rep(mean(data$z), 3), group = letters[1:3], centred = matrix(0, 3, 4))
  peer <- predict(lm(y ~ z + group + centred, data), at_mean, se.fit = TRUE)
  means <- summary(emmeans::emmeans(fit, "group"))
  expect_near(c(means$emmean, means$SE), c(peer$fit, peer$se.fit))
})

test_that("multcomp and mice use the calibrated coefficients", {
  skip_without("multcomp", "mice")
  data <- toy_data()
  fits <- lapply(1:3, function(row) rapls(y ~ z + group + x, data[-row, ], ncomp = 2))
  compared <- summary(multcomp::glht(fits[[1]], "groupb = 0"))$test
  expect_equal(compared$pvalues[[1]], coef(summary(fits[[1]]))["groupb", 4], tolerance = 0.01)
  estimates <- sapply(fits, coef)
  within <- rowMeans(sapply(fits, function(fit) diag(vcov(fit))))
  pooled <- summary(mice::pool(fits))
  expect_near(pooled$std.error^2, within + 4 / 3 * apply(estimates, 1, var))
})
