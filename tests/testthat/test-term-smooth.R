# `positions` has a column for each axis, and `ends` the limits at which its kernel is mirrored.
smoother <- function(positions, ends, q, bandwidth) {
  along <- function(at, ends) {
    mirrors <- lapply(2 * diff(ends) * -3:3, function(shift) {
      dnorm(outer(at, at + shift, `-`), sd = bandwidth) +
        dnorm(outer(at, 2 * ends[1] - at + shift, `-`), sd = bandwidth)
    })
    Reduce(`+`, mirrors)
  }
  kernel <- Reduce(`*`, Map(along, as.data.frame(positions), ends))
  roots <- sqrt(drop(kernel %*% q))
  unname(sweep(kernel / outer(roots, roots), 2, q, `*`))
}

test_that("smoothing fits S x and reports S b', on an uneven grid and in a masked image", {
  grid <- withr::with_seed(1, sample(200, 150))
  data <- toy_data(60, 150)
  q <- trapezoid(sort(grid))[rank(grid)]
  operator <- smoother(grid, list(range(grid)), q, 4)
  fit <- rapls(y ~ z + fx(x, grid, smooth = 4), data, ncomp = 3, penalty = 1)
  plain <- rapls(y ~ z + fx(x %*% t(operator), grid), data, ncomp = 3, penalty = 1)
  expect_equal(slope(fit), drop(operator %*% slope(plain)), tolerance = 1e-6)
  wald_table <- function(fit) coef(summary(update(fit, inference = "wald")))
  expect_equal(wald_table(fit), wald_table(plain), tolerance = 1e-6)
  expect_equal(predict(fit, data), predict(plain), tolerance = 1e-6)
  for (n in c(40, 65)) {
    data <- toy_images(n)
    mask <- array(seq_len(120) %% 5 > 0, c(6, 5, 4))
    operator <- smoother(
      which(mask, arr.ind = TRUE),
      lapply(dim(mask), function(size) c(0, size) + 0.5),
      rep(1, 96),
      1.5
    )
    plain <- rapls_fit(
      fx(matrix(data$x, n)[, mask] %*% t(operator), quadrature = 1),
      data$y,
      ncomp = 3
    )
    fit <- rapls(y ~ fx(x, mask = mask, smooth = 1.5), data, ncomp = 3)
    expect_equal(slope(fit)[mask], drop(operator %*% slope(plain)), tolerance = 1e-6)
  }
})

test_that("tuned smoothing finds a smooth slope, and leaves a rough one alone", {
  data <- toy_data(100, 100)
  error <- function(fit) mean((slope(fit) - cos(seq(0, 2, length.out = 100)))^2)
  data$y <- data$y - 0.4 * data$z
  tuned <- rapls(y ~ fx(x, smooth = "auto"), data)
  expect_lt(error(tuned), error(rapls(y ~ x, data)))
  expect_output(print(tuned), "smooth = .*tuned")
  expect_equal(rapls_test(tuned)$p.value, rapls_test(rapls(y ~ x, data))$p.value)
  data$y <- data$x[, 10] - data$x[, 11] + 0.1 * data$y
  expect_equal(rapls(y ~ fx(x, smooth = "auto"), data)$predictors[[1]]$smooth, 0)
})

test_that("the bandwidth maximises the marginal likelihood, and brings its penalty", {
  for (n in c(30, 80)) {
    data <- toy_data(n, 40)
    grid <- seq(0, 1, length.out = 40)
    q <- trapezoid(grid)
    contrasts <- qr.Q(qr(cbind(1, data$z)), complete = TRUE)[, -(1:2)]
    y <- crossprod(contrasts, data$y)
    misfit <- function(bandwidth) {
      operator <- if (bandwidth == 0) diag(40) else smoother(grid, list(0:1), q, bandwidth)
      x <- crossprod(contrasts, data$x %*% t(operator))
      penalty <- rapls(y ~ z + fx(x, smooth = bandwidth), data, penalty = "auto")$penalty
      covariance <- diag(n - 2) + x %*% (q * t(x)) / penalty
      (n - 2) * log(sum(y * solve(covariance, y))) + c(determinant(covariance)$modulus)
    }
    bandwidths <- c(0, 0.25 / 2^(4:0))
    misfits <- vapply(bandwidths, misfit, 0)
    fit <- rapls(y ~ z + fx(x, smooth = "auto"), data, max_ncomp = 40)
    best <- bandwidths[which.min(misfits)]
    expect_gt(best, 0)
    expect_equal(fit$predictors[[1]]$smooth, best)
    expect_same_fit(
      fit,
      rapls(y ~ z + fx(x, smooth = best), data, max_ncomp = 40, penalty = "auto")
    )
    expect_no_match(toString(fit$notes), "fixed point")
    expect_equal(rapls(y ~ z + fx(x, smooth = "auto"), data, penalty = 0)$penalty, 0)
  }
})

test_that("a wide kernel adds no constant to the slope of curves that integrate to zero", {
  data <- rapls_simulate(200, seed = 1)
  for (bandwidth in c(0.25, 0.9)) {
    b <- slope(rapls(y ~ fx(x, smooth = bandwidth), data, inference = "none"))
    expect_lt(abs(sum(unit_trapezoid(data$x) * b)), 0.05 * sd(attr(data, "slope")))
  }
  expect_rapls_error(fx(data$x, smooth = 5), "`smooth` is 5.*only 1 wide.*grid's units")
})
