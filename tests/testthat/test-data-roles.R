# Fits in a function that then returns, saves the fit, and predicts where its locals are unknown.
expect_predicts_elsewhere <- function(fit_locally, data) {
  fit <- unserialize(serialize(fit_locally(data), NULL))
  rows <- c(5, 2, 9)
  expect_near(testthat::expect_silent(predict(fit, data[rows, ])), fitted(fit)[rows])
  expect_near(predict(fit, data[rev(seq_len(nrow(data))), ]), rev(fitted(fit)))
  invisible(fit)
}

test_that("local constants are kept whatever their size or shape", {
  for (points in c(20, 2151)) {
    data <- toy_data(20, points)
    wide <- data.frame(y = data$y, data$x)
    expect_predicts_elsewhere(data = wide, function(table) {
      columns <- names(table)[-1]
      rapls(y ~ fx(table[columns]), table, ncomp = 2)
    })
    fit <- expect_predicts_elsewhere(data = data, function(data) {
      centre <- colMeans(data$x)
      spread <- apply(data$x, 2, sd)
      basis <- outer(seq_len(points), 1:5, function(i, j) cos(i * j))
      options <- list(cut = 0.2, everything = data)
      shift <- function(x) sweep(x, 2, centre) / options$cut
      rapls(
        y ~ I(z > options$cut) + fx(scale(x, centre, spread) %*% basis) + fx(shift(x)),
        data,
        ncomp = 2
      )
    })
    expect_named(environment(terms(fit))$options, "cut")
  }
})

test_that("a local vector with a value for each subject is a variable", {
  data <- toy_data(20)
  dose <- 1:20
  for (formula in c(y ~ I(z * dose) + x, y ~ ifelse(z > 0, dose, 0) + x, y ~ fx(x * dose))) {
    fit <- rapls(formula, data, ncomp = 2)
    expect_rapls_error(predict(fit, data), "lacks `dose`")
    expect_near(predict(fit, cbind(data, dose)[20:1, ]), rev(fitted(fit)))
  }
})

test_that("`...` can be passed on to fx() and to the terms, as to poly() in lm()", {
  data <- toy_data()
  smoothed <- function(data, ...) rapls(y ~ fx(x, ...), data, ncomp = 3)
  expect_same_fit(
    smoothed(data, 1:12, smooth = 2),
    rapls(y ~ fx(x, 1:12, smooth = 2), data, ncomp = 3)
  )
  expect_predicts_elsewhere(function(data) smoothed(data, smooth = 0.1), data)
  curved <- function(data, ...) rapls(y ~ poly(z, ...) + fx(x^(..1)), data, ncomp = 3)
  expect_predicts_elsewhere(function(data) curved(data, degree = 1 + 1), data)
  cohort <- local_cohort()
  masked <- function(...) rapls(y ~ fx(images(path, ...)), cohort, ncomp = 2)
  fit <- masked(mask = array(1:120 > 20, c(6, 5, 4)))
  expect_equal(sum(is.na(slope(fit))), 20)
  expect_near(predict(fit, cohort), fitted(fit))
})

test_that("a long table is not kept, and is found again by the new subjects' ids", {
  data <- toy_study()
  long <- long_form(data$x)
  value <- long$value
  fit <- rapls(y ~ curves(long, id, day, value), data[1:20, ], ncomp = 2)
  expect_length(environment(terms(fit)), 0)
  expected <- predict(rapls(y ~ x, data[1:20, ], ncomp = 2), data[21:30, ])
  expect_message(predicted <- predict(fit, data[21:30, ]), "lacks `long`, so it was taken from")
  expect_near(predicted, expected)
  expect_near(suppressMessages(augment(fit, newdata = data[21:30, ]))$.fitted, expected)
  expect_rapls_error(suppressMessages(predict(fit, data["y"])), "not read from `newdata`")
  rm(long)
  expect_rapls_error(predict(fit, data), "lacks `long`")
})

test_that("vectors outside the data are kept only where predictions need them", {
  data <- toy_data()
  outcomes <- data$y
  spectra <- data$x
  ages <- data$z
  kept <- data.frame(row = 1:40)
  fit <- rapls(outcomes[row] ~ ages[row] + fx(spectra[row, ]), kept, ncomp = 2)
  expect_named(environment(terms(fit)), "ages")
  expected <- predict(rapls(y ~ z + x, data[1:40, ], ncomp = 2), data[41:80, ])
  expect_near(predict(fit, list(row = 41:80, spectra = spectra)), expected)
})

test_that("data.table's `..columns` is the constant `columns`", {
  skip_without("data.table")
  table <- data.table::as.data.table(with(toy_data(), data.frame(y, x)))
  locals <- list2env(list(table = table, columns = names(table)[-1]), parent = globalenv())
  fit <- rapls(as.formula("y ~ fx(table[, ..columns])", locals), table)
  expect_near(predict(fit, table), fitted(fit))
})
