# Images whose voxels differ much in spread, with a constant one and one that is mostly zero.
uneven_images <- function(n = 30, shape = c(12, 11, 6)) {
  data <- toy_images(n, shape)
  data$x <- data$x * rep(exp(2 * sin(seq_len(prod(shape)))), each = n)
  data$x[, 2, 1, 1] <- 3
  data$x[, 3, 1, 1] <- c(5, rep(0, n - 1))
  data
}

with_levels <- function(code, ...) with_thresholds_at(code, fewest_levelled_points = 0, ...)

test_that("one product gives the Gram matrices of the raw and the standardised voxels", {
  x <- uneven_images()$x
  mask <- array(seq_len(792) %% 7 > 0, dim(x)[-1])
  term <- with_rows(as_term(fx(x, mask = mask, quadrature = 1 + seq_len(792) %% 5)), 2:28)
  outcome <- list(y = numeric(27), weights = rep(1, 27), design = matrix(1, 27))
  outcome <- c(outcome, is_sampled = FALSE, observations = 27)
  scalings <- with_levels(new_scalings(term, outcome, rapls_control()))
  values <- matrix(x, 30)[2:28, mask]
  exact <- standardising_factors(term, outcome$weights, NULL)
  expect_lt(max(abs(log(scalings$factors / exact))), 0.005)
  for (scaling in c("raw", "standardised")) {
    factors <- if (scaling == "raw") 1 else scalings$factors
    found <- scalings[[scaling]][[1]]
    gram <- crossprod(sqrt(term$quadrature * factors) * (t(values) - colMeans(values)))
    expect_equal(found$gram / found$gram[1], gram * lower.tri(gram, TRUE) / gram[1])
    alone <- summarise_terms(list(with_factors(term, factors)), outcome, rapls_control())
    expect_equal(found, alone[[1]])
  }
})

test_that("rounded factors keep one linear model, in memory and from files, on any threads", {
  cohort <- local_cohort(uneven_images())
  fit <- function(formula = y ~ fx(x), threads = 2) {
    withr::local_seed(1)
    rapls(formula, cohort, tune = TRUE, control = rapls_control(threads = threads))
  }
  rounded <- with_levels(fit())
  expect_true(any(endsWith(rounded$metrics$metric, "standardised")))
  expect_near(predict(rounded, cohort), fitted(rounded))
  expect_equal(fitted(rounded), fitted(fit()), tolerance = 1e-3)
  expect_near(slope(with_levels(fit(), standardising_step = 1e-10)), slope(fit()))
  expect_identical(slope(with_levels(fit(threads = 1))), slope(rounded))
  from_files <- with_levels(fit(y ~ fx(images(path), smooth = 0)))
  expect_near(fitted(from_files), fitted(with_levels(fit(y ~ fx(x, smooth = 0)))))
})
