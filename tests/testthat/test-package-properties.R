# Each property is checked on seeded draws of the family, the shape and the options.

draw_case <- function(seed) {
  withr::local_seed(seed)
  family <- c("gaussian", "binomial", "poisson", "Gamma")[1 + seed %% 4]
  points <- sample(c(6, 25, 90), 1)
  data <- toy_data(sample(c(50, 70), 1), points, family, seed)
  list(
    data = data,
    grid = cumsum(runif(points, 0.5, 1.5)),
    folds = sample(rep_len(1:4, nrow(data))),
    family = switch(
      family,
      binomial = binomial(sample(c("logit", "probit", "cloglog"), 1)),
      Gamma = Gamma("log"),
      family
    ),
    penalty = if (points == 90 || runif(1) < 0.3) "auto",
    select = sample(c("cv", "cv", "bic"), 1),
    # On six points, a kernel of 2 shrinks the finest cosine to the rounding error of a shift.
    smooth = sample(c(0, 0, min(2, points / 6)), 1)
  )
}

fit_case <- function(case, ...) {
  case <- utils::modifyList(case, list(...))
  suppressMessages(rapls_fit(
    fx(case$data$x, case$grid, smooth = case$smooth),
    case$data$y,
    case$data$z,
    family = case$family,
    ncomp = case$ncomp,
    max_ncomp = 3,
    folds = case$folds,
    penalty = case$penalty,
    select = case$select,
    weights = case$weights
  ))
}

with_column <- function(case, name, values) {
  case$data[[name]] <- values
  case
}

cases <- lapply(1:16, draw_case)
fits <- lapply(cases, fit_case)

for_each_case <- function(check) invisible(Map(check, cases, fits))

expect_close <- function(actual, expected) {
  testthat::expect_equal(actual, expected, tolerance = 1e-5, ignore_attr = TRUE)
}

test_that("rescaling or shifting the curves or the grid changes only the units", {
  for_each_case(function(case, fit) {
    moved <- fit_case(with_column(case, "x", sweep(-1e-5 * case$data$x, 2, case$grid, `+`)))
    expect_close(-1e-5 * slope(moved), slope(fit))
    expect_close(coef(summary(moved))["z", ], coef(summary(fit))["z", ])
    stretched <- fit_case(case, grid = 1e3 * case$grid - 7, smooth = 1e3 * case$smooth)
    expect_close(1e3 * slope_band(stretched)[-1], slope_band(fit)[-1])
  })
})

test_that("rescaling a gaussian outcome rescales the fit", {
  for (index in which(vapply(fits, function(fit) family(fit)$family == "gaussian", TRUE))) {
    scaled <- fit_case(with_column(cases[[index]], "y", 1e7 * cases[[index]]$data$y))
    expect_close(confint(scaled) / 1e7, confint(fits[[index]]))
    expect_close(slope(scaled) / 1e7, slope(fits[[index]]))
  }
})

test_that("the order of rows and of grid points does not matter", {
  for_each_case(function(case, fit) {
    rows <- withr::with_seed(1, sample(nrow(case$data)))
    columns <- withr::with_seed(1, sample(length(case$grid)))
    case$data <- with_column(case, "x", case$data$x[, columns])$data[rows, ]
    shuffled <- fit_case(case, folds = case$folds[rows], grid = case$grid[columns])
    expect_close(slope(shuffled), slope(fit)[columns])
    expect_close(coef(summary(shuffled)), coef(summary(fit)))
    expect_close(rapls_test(shuffled)$p.value, rapls_test(fit)$p.value)
  })
})

test_that("nor does it with default folds, when outcomes and covariates tie", {
  for (family in c("binomial", "poisson")) {
    data <- toy_study(60, 20, family)
    long <- long_form(data$x)
    shuffled <- data[withr::with_seed(1, sample(60)), ]
    for (formula in c(y ~ x, y ~ group + x, y ~ curves(long, id, day, value))) {
      fits <- suppressMessages(lapply(
        list(data, shuffled),
        rapls,
        formula = formula,
        family = family
      ))
      expect_close(fits[[2]]$path$cv_deviance, fits[[1]]$path$cv_deviance)
      expect_close(coef(summary(fits[[2]])), coef(summary(fits[[1]])))
    }
    links <- lapply(list(data, shuffled), function(data) {
      rapls_cv(y ~ x, data, family, folds = 3)$link
    })
    expect_close(links[[2]][rownames(data)], links[[1]])
  }
  data <- toy_data(12000, 4)
  data$y <- round(data$y)
  expect_close(vcov(rapls(y ~ x, data[12000:1, ])), vcov(rapls(y ~ x, data)))
})

test_that("integer weights equal repeated rows", {
  for_each_case(function(case, fit) {
    counts <- rep_len(c(2, 0, 1, 3), nrow(case$data))
    case[c("ncomp", "penalty")] <- list(2, fit$penalty)
    weighted <- fit_case(case, weights = counts)
    case$data <- case$data[rep(seq_along(counts), counts), ]
    expect_close(slope(weighted), slope(fit_case(case)))
  })
})

test_that("a covariate's multiple added to the curves leaves the slope as it is", {
  for_each_case(function(case, fit) {
    expect_close(
      slope(fit_case(with_column(case, "x", case$data$x + outer(case$data$z, 3 * sin(case$grid))))),
      slope(fit)
    )
  })
})

test_that("predictions are the fitted values, and follow from the coefficients and the slope", {
  for_each_case(function(case, fit) {
    expect_close(predict(fit, case$data, "response"), fitted(fit))
    expect_close(predict(fit, case$data, "scores"), predict(fit, type = "scores"))
    for (ncomp in 0:2) {
      by_hand <- cbind(1, case$data$z) %*%
        coef(fit, "plugin", ncomp) +
        case$data$x %*% (trapezoid(case$grid) * slope(fit, 1, ncomp))
      expect_close(c(by_hand), predict(fit, ncomp = ncomp))
    }
  })
})
