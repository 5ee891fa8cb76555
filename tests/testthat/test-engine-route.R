# The default engine against the exact one, at the sizes on both sides of each real switch.

# How far a fit is from the exact one. Estimates are measured in their standard errors, and the
# standard errors relative to themselves.
engine_gaps <- function(fit, exact) {
  errors <- function(fit) sqrt(diag(vcov(fit)))
  link <- predict(exact, se.fit = TRUE)
  c(
    coefficients = max(abs(coef(fit) - coef(exact)) / errors(exact)),
    errors = max(abs(errors(fit) / errors(exact) - 1)),
    predictions = sqrt(mean(((predict(fit) - link$fit) / link$se.fit)^2))
  )
}

# The tolerances that vignette("methods") states.
expect_engines_agree <- function(fit, approximations) {
  call <- replace(fit$call, "control", list(list(engine = "exact")))
  exact <- eval(call, parent.frame())
  expect_equal(exact$route$engine, "exact")
  expect_length(exact$route$approximations, 0)
  expect_setequal(fit$route$approximations, as.character(approximations))
  if (length(approximations) == 0) {
    return(expect_identical(coef(summary(fit)), coef(summary(exact))))
  }
  gaps <- engine_gaps(fit, exact)
  expect_lt(max(gaps[c("coefficients", "predictions")]), 0.1)
  expect_lt(gaps[["errors"]], 0.02)
}

test_that("the 129th dimension brings random vectors, and the same answers", {
  for (family in c("gaussian", "binomial")) {
    for (points in 128:129) {
      data <- noisy_walks(toy_data(300, points, family))
      expect_engines_agree(rapls(y ~ z + x, data, family), if (points > 128) "probes")
    }
  }
})

test_that("the 2,000th subject, and the 708th point, bring a sketch and the same answers", {
  cohort <- noisy_walks(toy_data(2000, 708, "binomial"))
  for (size in list(c(1999, 708), c(2000, 707), c(2000, 708))) {
    data <- cohort[seq_len(size[1]), ]
    data$x <- data$x[, seq_len(size[2])]
    fit <- rapls(y ~ z + x, data, binomial(), folds = 3, control = list(groups = 5))
    expect_equal("sketch" %in% fit$route$approximations, all(size == c(2000, 708)))
    exact <- if (size[2] == 708) update(fit, control = list(groups = 5, engine = "exact"))
    if (!is.null(exact)) expect_lt(max(engine_gaps(fit, exact) / c(0.1, 0.02, 0.1)), 1)
  }
})

test_that("the 10,000th subject of a linear model brings moments, and the same answers", {
  cohort <- toy_data(10000)
  cohort$site <- gl(40, 1, 10000)
  for (n in 9999:10000) {
    data <- cohort[seq_len(n), ]
    expect_engines_agree(rapls(y ~ z + site + x, data), if (n == 10000) "moments")
  }
})

test_that("a reduction of 1e9 products brings bins, and the same answers", {
  cohort <- toy_images(100, c(50, 50, 40))
  # A smooth pattern that carries the outcome, so that smoothed curves get the weight.
  cohort$x <- cohort$x + outer(cohort$y, outer(outer(sin(1:50 / 9), cos(1:50 / 14)), 1:40 / 400))
  for (n in 99:100) {
    data <- list(y = cohort$y[1:n], z = cohort$z[1:n], x = cohort$x[1:n, , , ])
    expect_engines_agree(rapls(y ~ z + x, data, tune = TRUE), if (n == 100) "bins")
  }
})

test_that("summary() names the method, and an approximation only if one was used", {
  printed <- function(fit) gsub("\\s+", " ", paste(capture.output(summary(fit)), collapse = " "))
  fit <- rapls(y ~ z + x, toy_data(150, 140, "binomial"), binomial())
  expect_match(
    printed(fit),
    "from a ridge fit \\(eq. 8\\).*uses ridge regression"
  )
  expect_match(printed(fit), "Approximated for speed: random vectors")
  expect_equal(rapls_strip(fit)$route, fit$route)
  expect_false(grepl("Approximated", printed(update(fit, control = list(engine = "exact")))))
  expect_rapls_error(rapls_control(engine = "fast"), "`engine`")
})
