data <- toy_data(60, 20)

by_hand_predictor <- function(fit, data) {
  drop(cbind(1, data$z) %*% coef(fit, "plugin") + data$x %*% (unit_trapezoid(data$x) * slope(fit)))
}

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
  expect_equal(coef(summary(fit)), coef(summary(plain)), tolerance = 1e-6)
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
    slope_band(fit_to(1:20, ncomp = 1))$se,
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
  expect_equal(slope_band(fit)$se, apply(slopes, 1, sd) * 19 / sqrt(20), tolerance = 1e-5)
})

test_that("a high threshold is chosen only if it wins by two standard errors", {
  # Over these four folds, the standard error of the difference is 1 / sqrt(3).
  level_with_gain <- function(gain) {
    held_out <- rep(list(rbind(rep(20, 4), 15)), length(sparsity_levels))
    held_out[[which(sparsity_levels == 0.1)]][2, ] <- 10
    held_out[[which(sparsity_levels == 0.5)]][2, ] <- 10 - gain + c(1, -1, 1, -1)
    sparsity_levels[choose_sparse_fit(held_out, list())$level]
  }
  expect_equal(level_with_gain(1.9 / sqrt(3)), 0.1)
  expect_equal(level_with_gain(2.1 / sqrt(3)), 0.5)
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

test_that("several predictors are one fit on the scaled terms, free of their units", {
  for (shape in list(c(3, 4), c(9, 8))) {
    data <- c(as.list(data), list(picture = toy_images(60, shape, seed = 2)$x))[c(
      "y",
      "z",
      "x",
      "picture"
    )]
    data$picture <- toy_images(60, shape, seed = 2)$x
    fit <- rapls(y ~ z + fx(x, grid = 1:20) + picture, data, ncomp = 3)
    parts <- list(sweep(data$x, 2, sqrt(trapezoid(1:20)), `*`), matrix(data$picture, 60))
    joined <- do.call(cbind, lapply(parts, function(part) part / sqrt(sum(apply(part, 2, var)))))
    expect_same_fit(fit, rapls_fit(fx(joined, quadrature = 1), data$y, data$z, ncomp = 3))
    rescaled <- rapls(y ~ z + fx(1e6 * x, grid = 1:20 / 7) + picture, data, ncomp = 3)
    expect_equal(predict(rescaled, data), predict(fit))
    expect_equal(slope(rescaled, "picture"), slope(fit, 2))
    expect_equal(nrow(slope_band(fit, term = 2)), prod(shape))
  }
})

test_that("interpolation keeps every subject, and says how the ends were filled", {
  data$x[1:5, 7:9] <- NA
  filled <- t(apply(data$x, 1, function(curve) approx(1:20, curve, 1:20)$y))
  fit <- expect_silent(rapls(y ~ z + fx(x, gaps = "interpolate"), data))
  expect_same_fit(fit, rapls(y ~ z + filled, data))
  expect_equal(predict(fit, data), predict(fit))
  data$x[6, 15:20] <- NA
  data$x[7, ] <- NA
  expect_message(
    fit <- rapls(y ~ z + fx(x, gaps = "interpolate"), data),
    "domains.*differ.*nearest observed"
  )
  expect_equal(nobs(fit), 59)
})

long_form <- function(x) data.frame(id = paste0("s", c(row(x))), day = c(col(x)), value = c(x))

test_that("long data in any order are the matrix, with repeats averaged", {
  expected <- rapls(y ~ z + fx(x, 1:20), data)
  long <- long_form(data$x)
  expect_same_fit(rapls(y ~ z + curves(long, id, day, value), data), expected)
  repeated <- rbind(long, long[1, ])
  repeated$value[c(1, 1201)] <- repeated$value[1] + c(-1, 1)
  shuffled <- repeated[withr::with_seed(1, sample(1201)), ]
  data$id <- paste0("s", 1:60)
  expect_message(fit <- rapls(y ~ z + fx(curves(shuffled, "id", "day", "value")), data), "averaged")
  expect_same_fit(fit, expected)
  expect_equal(
    predict(fit, list(z = data$z[2], shuffled = long[long$id == "s2", ])),
    predict(fit)[2],
    ignore_attr = TRUE
  )
  data$one_point <- curves(long[long$id != "s1" | long$day == 1, ], id, day, value)
  data$x[1, ] <- data$x[1, 1]
  expect_same_fit(
    suppressMessages(rapls(y ~ fx(one_point, gaps = "interpolate"), data)),
    rapls(y ~ x, data)
  )
  expect_rapls_error(
    rapls(y ~ curves(long, id, day, value), transform(data, id = 1:60)),
    "Code them alike"
  )
  long$day <- long$day + seq_len(1200) / 1e4
  expect_rapls_error(rapls(y ~ curves(long, id, day, value), data), "gaps = \"interpolate\"")
  expect_rapls_error(curves(long, id, month, value), "`time`.*month")
})

test_that("new curves can lie on another grid inside the training domain", {
  fit <- rapls(y ~ z + fx(x, grid = position), c(data, list(position = 1:20)))
  finer <- seq(1, 20, by = 0.5)
  new <- list(z = data$z, x = t(apply(data$x, 1, function(curve) approx(1:20, curve, finer)$y)))
  expect_equal(predict(fit, new, grid = finer), predict(fit))
  expect_equal(predict(fit, c(new, list(position = finer))), predict(fit))
  expect_equal(predict(fit, list(z = new$z, x = fx(new$x, finer))), predict(fit))
  expect_message(predict(fit, new, grid = seq(2, 19, length.out = 39)), "nearest observed")
  expect_rapls_error(predict(fit, new, grid = finer + 5), "outside the training domain, 1 to 20")
})

test_that("pace comes close to the conditional expectation under the true model", {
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
