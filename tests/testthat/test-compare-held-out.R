refit_predictions <- function(formula, data, folds, ...) {
  predict_fold <- function(fold) {
    fit <- rapls(formula, data[folds != fold, ], ..., inference = "none")
    predict(fit, data[folds == fold, ])
  }
  suppressMessages(unname(unsplit(lapply(seq_len(max(folds)), predict_fold), folds)))
}

test_that("nested cross-validation equals separate default fits", {
  for (family in c("gaussian", "binomial", "poisson")) {
    data <- toy_data(60, 70, family)
    held_out <- rapls_cv(y ~ z + x, data, family, max_ncomp = 3, folds = 3)
    expect_equal(
      unname(held_out$link),
      refit_predictions(y ~ z + x, data, held_out$folds, family, max_ncomp = 3),
      tolerance = 1e-6
    )
    by_hand <- glm(y ~ z, family, data, subset = held_out$folds != 1)
    expect_equal(
      held_out$baseline[held_out$folds == 1],
      predict(by_hand, data)[held_out$folds == 1],
      tolerance = 1e-6
    )
  }
})

test_that("leave-one-out with fixed tuning equals 302 separate refits", {
  data <- toy_data(302, 320, "binomial")
  fit <- rapls(y ~ z + x, data, binomial(), inference = "none")
  held_out <- rapls_cv(y ~ z + x, data, family = binomial(), folds = "loo", tuning = "fixed")
  by_hand <- refit_predictions(
    y ~ z + x,
    data,
    1:302,
    binomial(),
    ncomp = fit$ncomp,
    penalty = fit$penalty
  )
  expect_lt(max(abs(held_out$link - by_hand)), 1e-6)
})

test_that("whatever is learned from the curves is learned again in each fold", {
  data <- toy_data(50, 30)
  data$second <- toy_data(50, 40, seed = 2)$x
  data$holes <- replace(data$x, seq(7, 1500, by = 11), NA)
  formulas <- list(
    y ~ z + x + second,
    y ~ fx(x, smooth = "auto"),
    y ~ fx(x, sparsity = "auto"),
    y ~ fx(holes, gaps = "pace")
  )
  for (formula in formulas) {
    held_out <- suppressMessages(rapls_cv(formula, data, ncomp = 2, folds = 2))
    expect_equal(
      unname(held_out$link),
      refit_predictions(formula, data, held_out$folds, ncomp = 2),
      tolerance = 1e-6
    )
  }
})
