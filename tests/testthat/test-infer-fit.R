test_that("with a complete basis at full rank, the whole Wald table is lm()'s", {
  data <- toy_data(points = 5)
  fit <- rapls(y ~ z + x, data, ncomp = 5, inference = "wald")
  peer <- lm(y ~ z + x, data)
  expect_equal(coef(summary(fit)), coef(summary(peer))[1:2, ])
  expect_equal(confint(fit, level = 0.9), confint(peer, 1:2, level = 0.9))
})

test_that("the effective degrees of freedom are the trace of the fit's derivative", {
  for (points in c(12, 300)) {
    data <- toy_data(if (points > 100) 150 else 40, points)
    fit_to <- function(y) rapls_fit(data$x, y, data$z, ncomp = 2, inference = "wald")
    fit <- fit_to(data$y)
    nudged <- function(row) fitted(fit_to(replace(data$y, row, data$y[row] + 1e-6)))[[row]]
    trace <- sum(vapply(seq_along(data$y), nudged, 0) - fitted(fit)) / 1e-6
    expect_equal(fit$edf, trace, tolerance = if (points > 100) 0.05 else 1e-3)
    expect_equal(
      fit$dispersion,
      sum((data$y - fitted(fit))^2) / (nobs(fit) - trace),
      tolerance = 0.05
    )
  }
})
