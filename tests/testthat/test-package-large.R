# The engine of large data, forced on small ones, gives what the exact one gives.

with_sketch <- function(code) {
  with_limits_at(code, sketched_products = 0, sketched_subjects = 0)
}

expect_close_fits <- function(fit, exact) {
  expect_false(identical(fit$path$cv_deviance, exact$path$cv_deviance))
  expect_equal(fit$penalty, exact$penalty, tolerance = 0.1)
  expect_equal(fit$path$cv_deviance, exact$path$cv_deviance, tolerance = 3e-3)
  expect_gt(cor(c(predict(fit)), c(predict(exact))), 0.999)
  expect_equal(diag(vcov(fit)), diag(vcov(exact)), tolerance = 0.01)
}

test_that("with a sketch, given components and a penalty give the paper's formulas", {
  for (points in c(90, 400)) {
    data <- noisy_walks(toy_data(301, points, "binomial"))
    fit <- with_sketch(rapls(y ~ z + x, data, binomial(), ncomp = 3, penalty = 2))
    expect_near(
      slope(fit),
      literal_step(data, binomial(), literal_ridge(data, binomial(), 2)$eta, 3, 2)
    )
    exact <- rapls(y ~ z + x, data, binomial(), ncomp = 3, penalty = 2)
    expect_equal(coef(summary(fit))[, 1:2], coef(summary(exact))[, 1:2], tolerance = 0.01)
  }
  data <- noisy_walks(toy_data(600, 90, "poisson"))
  fit <- with_sketch(rapls(y ~ z + x, data, poisson(), ncomp = 4))
  expect_near(slope(fit), literal_step(data, poisson(), predict(fit), 4))
})

test_that("a sketch tunes and cross-validates as the factorisations do", {
  for (family in c("binomial", "poisson", "cox", "multinomial")) {
    draw <- if (family %in% further_families) toy_outcome else toy_data
    data <- noisy_walks(draw(family = family, n = 1002, points = 90))
    for (tune in c(FALSE, TRUE)) {
      fit <- function() rapls(y ~ z + x, data, family, tune = tune)
      expect_close_fits(with_sketch(fit()), fit())
    }
  }
})

test_that("the folds of the leading fixed points are finished, and the others are close", {
  data <- noisy_walks(toy_data(1002, 90, "poisson"))
  fit_with <- function(...) rapls(y ~ z + x, data, poisson(), inference = "none", ...)
  fit <- with_sketch(fit_with())
  strict <- fit_with(control = rapls_control(tol = 1e-10))
  errors <- abs(fit$path$cv_deviance - strict$path$cv_deviance) / strict$path$cv_se
  expect_equal(fit$ncomp, strict$ncomp)
  expect_lt(errors[fit$ncomp + 1], 1e-3)
  expect_lt(max(errors), 0.02)
  expect_equal(fit$path$deviance, strict$path$deviance, tolerance = 1e-7)
})

test_that("folds that wander give up only on components that are clearly worse", {
  data <- noisy_walks(toy_data(800, 160, "poisson"))
  data$x[] <- withr::with_seed(1, rpois(length(data$x), exp(1 + data$x / 2)))
  fit_with <- function(...) {
    rapls(y ~ z + x, data, poisson(), max_ncomp = 10, inference = "none", ...)
  }
  fit <- with_sketch(fit_with())
  strict <- with_sketch(fit_with(control = rapls_control(tol = 9e-9)))
  excess <- with(strict$path, (cv_deviance - min(cv_deviance, na.rm = TRUE)) * 800)
  is_given_up <- is.na(fit$path$cv_deviance) & !is.na(excess)
  expect_true(any(is_given_up))
  expect_gt(min(excess[is_given_up]), 10)
  expect_match(fit$notes, "did not settle", all = FALSE)
  expect_equal(predict(fit), predict(strict), tolerance = 1e-6)
})

test_that("a sketch tunes smooth curves, and those with constant points, as factorisations do", {
  data <- noisy_walks(toy_data(1002, 90, "binomial"))
  smooth <- data$x %*% dnorm(outer(1:90, 1:90, "-"), sd = 1.5)
  for (curves in list(smooth, cbind(0, 0, 1, data$x))) {
    data$x <- curves
    for (tune in c(FALSE, TRUE)) {
      fit <- function() rapls(y ~ z + x, data, binomial(), tune = tune)
      expect_close_fits(with_sketch(fit()), fit())
    }
  }
})

test_that("a sketch serves clusters, two terms and any scale, on any number of threads", {
  data <- noisy_walks(toy_data(600, 90, "binomial"))
  data$id <- rep(1:60, 10)
  data$other <- data$x[600:1, ] * 1e-30
  fit <- function(threads, ...) {
    control <- rapls_control(threads = threads)
    rapls(y ~ z + x + other, data, binomial(), control = control, ...)
  }
  expect_close_fits(with_sketch(fit(2, cluster = data$id)), fit(2, cluster = data$id))
  fields <- c("coefficients", "path", "inference", "predictors")
  for (tune in c(FALSE, TRUE)) {
    by_threads <- lapply(1:2, function(threads) with_sketch(fit(threads, tune = tune))[fields])
    expect_identical(by_threads[[1]], by_threads[[2]])
  }
})

test_that("a sketched fit on one thread starts no others", {
  skip_if_not(dir.exists("/proc/self/task"))
  data <- noisy_walks(toy_data(1500, 300, "poisson"))
  count <- function(...) length(dir("/proc/self/task"))
  idle <- count()
  control <- rapls_control(threads = 1, progress = TRUE)
  busy <- suppressMessages(callCC(function(leave) {
    withCallingHandlers(
      with_sketch(rapls(y ~ x, data, poisson(), folds = 1500, control = control)),
      rapls_message_progress = function(report) if (is_mid_fit(report)) leave(count())
    )
  }))
  expect_equal(busy - idle, 1)
})

test_that("thousands of subjects on still more points give pls's fit, on any number of threads", {
  withr::local_seed(1)
  data <- list(x = matrix(rnorm(4003 * 4100, 5), 4003))
  data$y <- rowMeans(data$x[, 1:9]) + rnorm(4003)
  slopes <- lapply(1:2, function(threads) {
    control <- rapls_control(threads = threads)
    slope(rapls(y ~ fx(x, quadrature = 1), data, ncomp = 2, inference = "none", control = control))
  })
  expect_near(slopes[[1]], coef(pls::plsr(y ~ x, 2, data = data)))
  expect_identical(slopes[[1]], slopes[[2]])
})

test_that("thousands of subjects give glm's fit of the covariates, also if those are awkward", {
  data <- toy_data(2500, 6, "binomial")
  data$near <- data$z + 1e-4 * cos(seq_along(data$z))
  data$rare <- data$y == 1 & data$z > 1.5
  for (formula in c(y ~ z, y ~ z + near, y ~ z + rare)) {
    fit <- suppressWarnings(rapls(update(formula, . ~ . + x), data, binomial(), ncomp = 0))
    expected <- suppressWarnings(glm(formula, binomial(), data, epsilon = 1e-14))
    expect_equal(fitted(fit), fitted(expected), tolerance = 1e-8, ignore_attr = TRUE)
  }
  expect_match(fit$notes, "separated by `rare", all = FALSE)
})

test_that("the modes of a cohort are the principal components of its working problem", {
  data <- noisy_walks(toy_data(9000, 120, "binomial"))
  fit <- rapls(y ~ z + fx(x, quadrature = 1), data, binomial(), ncomp = 2, penalty = 1)
  weights <- fitted(fit) * (1 - fitted(fit))
  left <- sqrt(weights) * lm.wfit(cbind(1, data$z), data$x, weights)$residuals
  expected <- eigen(crossprod(left))
  predictor <- fit$predictors[[1]]
  expect_near(fit$posterior$variances[1:5] * predictor$spread^2, expected$values[1:5])
  overlaps <- colSums(mode_functions(predictor, 5) * expected$vectors[, 1:5]) * predictor$spread
  expect_equal(abs(overlaps), rep(1, 5), tolerance = 1e-4)
})

test_that("modes in single precision give the same bands, for several terms and smoothed ones", {
  data <- noisy_walks(toy_data(60, 90))
  data$other <- data$x[60:1, ] * 1e-60
  fit <- function() rapls(y ~ z + fx(x, smooth = 0.02) + other, data, ncomp = 2)
  compact <- with_thresholds_at(fit(), fewest_compact_points = 0)
  expect_lt(object.size(compact), object.size(fit()))
  uses <- function(fit) {
    list(slope_band(fit, term = 1), slope_band(fit, term = 2), predict(fit, data, se.fit = TRUE))
  }
  expect_equal(uses(compact), uses(fit()), tolerance = 1e-5)
})

test_that("binned variants keep one linear model, and nearly the same predictions", {
  with_bins <- function(code) {
    with_limits_at(with_thresholds_at(code, fewest_bins = 20), binned_products = 0)
  }
  data <- noisy_walks(toy_data(150, 400))
  grid <- rev(seq(0, 1, length.out = 400)^1.5)
  fit <- function() rapls(y ~ z + fx(x, grid), data, tune = TRUE)
  binned <- with_bins(fit())
  expect_near(predict(binned, data), fitted(binned))
  expect_equal(fitted(binned), fitted(fit()), tolerance = 0.01)
  expect_false(identical(fitted(binned), fitted(fit())))

  cohort <- local_cohort(toy_images(30, c(18, 17, 3)))
  mask <- array(seq_len(918) %% 7 > 0, c(18, 17, 3))
  from_files <- with_bins(rapls(y ~ fx(images(path, mask)), cohort, tune = TRUE))
  expect_near(predict(from_files, cohort), fitted(from_files))
  unbinned <- rapls(y ~ fx(images(path, mask)), cohort, tune = TRUE)
  expect_equal(fitted(from_files), fitted(unbinned), tolerance = 0.01)
})

# Each subject has a box of ones, and one corner is constant.
lesion_maps <- function(n = 48, shape = c(20, 18, 12)) {
  withr::local_seed(1)
  x <- array(0, c(n, shape))
  for (row in seq_len(n)) {
    corner <- vapply(shape - 5, sample, 0, 1)
    x[row, corner[1] + 0:5, corner[2] + 0:3, corner[3] + 0:2] <- 1
  }
  x[, 20, 18, 12] <- 7
  list(x = x, z = rnorm(n), y = rowSums(x[, 1:10, , ]) / 30 + rnorm(n, sd = 0.3))
}

test_that("sparse images, and packed copies of their files, give the fit of dense ones", {
  cohort <- local_cohort(lesion_maps(), ".nii.gz")
  expected <- pls::plsr(y ~ matrix(x, 48), 3, data = cohort)
  for (memory in c(2^28, 4e4)) {
    fit <- rapls(
      y ~ fx(images(path), quadrature = 1),
      cohort,
      ncomp = 3,
      control = list(memory = memory)
    )
    expect_near(slope(fit), coef(expected))
    expect_near(predict(fit, cohort), fitted(expected)[, 1, 3])
  }
  expect_near(slope(rapls(y ~ fx(x, quadrature = 1), cohort, ncomp = 3)), coef(expected))

  staged <- function(memory) {
    with_scope(function(scope) {
      term <- stage_terms(
        list(as_term(fx(images(cohort$path)))),
        scope,
        rapls_control(memory = memory)
      )[[1]]
      with(term$source$volumes, sum(file.size(path)[lacks_zeros > 0]) / c(memory, sum(lacks_zeros)))
    })
  }
  expect_lt(staged(2^28)[2], 8 * 4320 / 10)
  expect_lte(staged(4e4)[1], 0.5)
})

test_that("packed files give their values, scaled, under a mask, and where a part is dense", {
  data <- lesion_maps(12, c(20, 18, 40))
  data$x <- data$x * seq_along(data$x)
  data$x[1, , , 1:4] <- 0.5
  cohort <- local_cohort(data)
  compressed <- paste0(cohort$path, ".gz")
  for (row in 1:12) {
    patch_file(cohort$path[row], 112, c(2, row), 4)
    withr::with_connection(
      list(file = gzfile(compressed[row], "wb")),
      writeBin(readBin(cohort$path[row], "raw", 1e6), file)
    )
  }
  mask <- array(seq_len(14400) %% 3 > 0, c(20, 18, 40))
  with_scope(function(scope) {
    term <- as_term(fx(images(compressed, mask)))
    term <- stage_terms(list(term), scope, rapls_control())[[1]]
    expect_true(all(term$source$volumes$lacks_zeros == 1))
    expect_equal(term_values(term, rapls_control()), (2 * matrix(data$x, 12) + 1:12)[, mask])
  })
})

test_that("integrals against many functions are those against each at the known points", {
  x <- toy_data(9, 300)$x
  functions <- cos(outer(1:300, 1:20))
  centre <- replace(colMeans(x), c(7, 300), NA)
  known <- !is.na(centre)
  expect_equal(
    integrate_term(as_term(fx(x)), centre, functions, rapls_control()),
    sweep(x, 2, centre)[, known] %*% (unit_trapezoid(x) * functions)[known, ]
  )
})

test_that("a fit that keeps one of each kind of voxel is smaller, and gives the same", {
  data <- lesion_maps()
  whole <- rapls(y ~ z + x, data, max_ncomp = 5)
  fit <- with_thresholds_at(rapls(y ~ z + x, data, max_ncomp = 5), fewest_compact_points = 0)
  expect_equal(nrow(fit$predictors[[1]]$basis), ncol(unique(matrix(data$x, 48), MARGIN = 2)) - 1)
  expect_lt(object.size(fit), object.size(whole) / 2)
  uses <- list(
    slope,
    vip,
    slope_pattern,
    function(fit) slope(fit, ncomp = 5),
    function(fit) slope_band(fit, type = "simultaneous"),
    function(fit) slope_effect(fit, array(1:2, c(20, 18, 12))),
    function(fit) predict(fit, data, type = "scores"),
    function(fit) predict(fit, data, se.fit = TRUE),
    function(fit) predict(rapls_strip(fit), data)
  )
  for (use in uses) {
    expect_equal(use(fit), use(whole), tolerance = 1e-5)
  }
  data$class <- cut(rank(data$y), 3)
  by_class <- function(count) {
    fit <- rapls(class ~ z + x, data, "multinomial", ncomp = count, penalty = 1, inference = "none")
    list(slope(fit), slope(fit, ncomp = min(count, 1)), vip(fit), predict(fit, data))
  }
  for (count in 0:2) {
    expect_equal(with_thresholds_at(by_class(count), fewest_compact_points = 0), by_class(count))
  }
})

test_that("a prior that is learned only when it is needed gives the same", {
  data <- toy_data()
  data$other <- data$x[80:1, ]
  eager <- rapls(y ~ z + x + other, data)
  lazy <- with_thresholds_at(rapls(y ~ z + x + other, data), most_eager_points = 0)
  expect_null(lazy$posterior$multiples)
  errors <- function(fit) predict(fit, se.fit = TRUE)$se.fit
  for (use in list(slope_band, anova, errors, function(fit) anova(rapls_strip(fit)))) {
    expect_equal(use(lazy), use(eager))
  }
})
