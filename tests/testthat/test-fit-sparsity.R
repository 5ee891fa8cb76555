by_hand_predictor <- function(fit, data) {
  drop(cbind(1, data$z) %*% coef(fit, "plugin") + data$x %*% (unit_trapezoid(data$x) * slope(fit)))
}

test_that("a sparse refit on band-limited curves stays near the slope", {
  grid <- seq(0, 1, length.out = 900)
  truth <- sin(5 * pi * grid)^2 * (grid > 0.2 & grid < 0.4)
  for (seed in 1:3) {
    data <- rapls_simulate(300, seed = seed)
    signal <- drop(data$x %*% (trapezoid(grid) * truth))
    data$y <- signal + withr::with_seed(seed + 10, rnorm(300, sd = sd(signal) / sqrt(5)))
    dense <- rapls(y ~ x, data, inference = "none")
    for (select in c("cv", "aic")) {
      fit <- rapls(y ~ fx(x, sparsity = 0.25), data, select = select, inference = "none")
      most <- max(rapls(y ~ x, data, select = select, inference = "none")$ncomp, 3)
      expect_equal(max(fit$path$ncomp), most)
      expect_lt(mean((slope(fit) - truth)^2), mean((slope(dense) - truth)^2))
    }
  }
})

test_that("a sparse slope is a refit on the points where the dense one is large", {
  data <- toy_data(60, 20)
  dense <- slope(rapls(y ~ z + x, data, ncomp = 2))
  kept <- abs(dense) >= 0.5 * max(abs(dense))
  fit <- rapls(y ~ z + fx(x, sparsity = 0.5), data, ncomp = 2)
  expect_identical(slope(fit) != 0, kept)
  expect_equal(slope(fit)[kept], slope(rapls(y ~ z + fx(x, mask = kept), data, ncomp = 2))[kept])
  expect_equal(unname(predict(fit)), by_hand_predictor(fit, data))
})

test_that("a weak region is dropped unless it joins a strong one, in the grid's order", {
  truth <- c(0, 2, 3, 0, 2, 10, 2, -2, 0, 0, -2, -5, 0.5, 3)
  grid <- withr::with_seed(1, sample(14))
  data <- toy_data(100, 14)
  data$y <- drop(data$x %*% truth[grid]) + 1e-6 * data$y
  fit <- rapls(y ~ fx(x, grid, quadrature = 1, sparsity = 0.1), data, inference = "none")
  expect_setequal(grid[slope(fit) != 0], c(5:7, 11:12))
})

test_that("the points are chosen again in each jackknife refit and fold", {
  data <- toy_data(20, 30)
  fit_to <- function(rows, ...) {
    rapls(y ~ z + fx(x, sparsity = 0.4), data[rows, ], penalty = 0.1, ...)
  }
  slopes <- sapply(1:20, function(row) slope(fit_to(-row, ncomp = 1, inference = "none")))
  expect_equal(
    slope_band(fit_to(1:20, ncomp = 1), target = "estimate")$se,
    apply(slopes, 1, sd) * 19 / sqrt(20),
    tolerance = 1e-5
  )
  folds <- rep(1:2, 10)
  errors <- sapply(1:2, function(fold) {
    data$y[folds == fold] - predict(fit_to(folds != fold, ncomp = 1), data[folds == fold, ])
  })
  expect_equal(fit_to(1:20, max_ncomp = 1, folds = folds)$path$cv_deviance[2], mean(errors^2))
})

test_that("a sparse refit chooses its points with the dense fit's penalty, and fits with its own", {
  data <- toy_data(20, 30)
  fit <- rapls(y ~ z + fx(x, sparsity = 0.4), data, ncomp = 2, penalty = "auto")
  dense_penalty <- rapls(y ~ z + x, data, ncomp = 2, penalty = "auto")$penalty
  expect_gt(abs(log(dense_penalty / fit$penalty)), 0.3)
  slopes <- sapply(1:20, function(row) {
    slope_with <- function(formula, penalty) {
      slope(rapls(formula, data[-row, ], ncomp = 2, penalty = penalty, inference = "none"))
    }
    kept <- slope_with(y ~ z + fx(x, sparsity = 0.4), dense_penalty) != 0
    ifelse(kept, slope_with(y ~ z + fx(x, mask = kept), fit$penalty), 0)
  })
  expect_equal(
    slope_band(fit, target = "estimate")$se,
    apply(slopes, 1, sd) * 19 / sqrt(20),
    tolerance = 1e-5
  )
})

test_that("tuned sparsity finds the support of a strong signal", {
  data <- toy_data(200, 30)
  data$y <- rowSums(data$x[, 11:14]) +
    data$y -
    0.4 * data$z -
    data$x %*% cos(seq(0, 2, length.out = 30)) / 30
  expect_equal(
    which(slope(rapls(y ~ fx(x, sparsity = "auto"), data, inference = "none")) != 0),
    11:14
  )
})
