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

test_that("scores follow their formulas", {
  data <- toy_data(family = "binomial")
  held_out <- rapls_cv(y ~ z + x, data, binomial(), folds = 4)
  scores <- summary(held_out)[1, ]
  losses <- -2 * dbinom(data$y, 1, held_out$response, log = TRUE)
  expect_equal(c(scores$deviance, scores$deviance_se), c(mean(losses), sd(losses) / sqrt(80)))
  expect_equal(scores$accuracy, mean((held_out$link > 0) == data$y))
  wins <- outer(held_out$link[data$y == 1], held_out$link[data$y == 0], `>`)
  expect_equal(scores$auc, mean(wins))
  expect_equal(scores$auc_se^2, var(rowMeans(wins)) / nrow(wins) + var(colMeans(wins)) / ncol(wins))
  data <- toy_data()
  held_out <- rapls_cv(y ~ z + x, data)
  expect_equal(summary(held_out)$rmse[1], sqrt(mean((data$y - held_out$link)^2)))
})

# One method's predictions for the first of two folds.
compare_halves <- function(data, family, method, ...) {
  comparison <- rapls_compare(
    y ~ z + x,
    data,
    family,
    method,
    folds = rep(1:2, each = nrow(data) / 2),
    ...
  )
  unname(comparison$link[seq_len(nrow(data) / 2), method])
}

test_that("the fdapace adapter is that package called by hand, and our FPCR agrees with it", {
  skip_if_not_installed("fdapace")
  data <- rapls_simulate(300, seed = 1)
  train <- 151:300
  lists <- fdapace::MakeFPCAInputs(tVec = attr(data, "grid"), yVec = data$x[train, ], IDs = NULL)
  options <- list(dataType = "Dense", methodXi = "IN", error = FALSE, useBinnedData = "OFF")
  pca <- fdapace::FPCA(lists$Ly, lists$Lt, options)
  fits <- lapply(seq_len(pca$selectK), function(size) {
    lm(y ~ z + pca$xiEst[, 1:size], data[train, ])
  })
  best <- coef(fits[[which.min(vapply(fits, AIC, 0))]])
  scores <- predict(
    pca,
    asplit(data$x[-train, ], 1),
    lists$Lt,
    K = length(best) - 2,
    xiMethod = "IN"
  )$scores
  by_hand <- drop(cbind(1, data$z[-train], scores) %*% best)
  expect_equal(compare_halves(data, "gaussian", "fdapace", max_ncomp = 50), by_hand)
  expect_lt(
    sqrt(mean((compare_halves(data, "gaussian", "fpcr", max_ncomp = 50) - by_hand)^2)),
    0.01 * sd(by_hand)
  )
})

test_that("the plsRglm adapter is that package called by hand, and leaves the search path alone", {
  skip_if_not_installed("plsRglm")
  data <- toy_data(family = "poisson")
  before <- search()
  adapted <- compare_halves(data, "poisson", "plsRglm", max_ncomp = 4)
  expect_identical(search(), before)
  withr::local_package("plsRglm")
  predictors <- unname(cbind(data$z, data$x))
  fit_with <- function(ncomp) {
    plsRglm::plsRglm(
      data$y[41:80],
      predictors[41:80, ],
      ncomp,
      modele = "pls-glm-poisson",
      verbose = FALSE
    )
  }
  fit <- fit_with(which.min(fit_with(4)$InfCrit[, "AIC"]) - 1)
  expect_equal(adapted, unname(predict(fit, predictors[1:40, ], type = "link")))
  data$x[, 3] <- 1
  expect_true(all(is.finite(compare_halves(data, "poisson", "plsRglm", max_ncomp = 2))))
})

test_that("the lda and randomForest adapters are those packages called by hand", {
  skip_if_not_installed("MASS")
  skip_if_not_installed("randomForest")
  data <- toy_data(200, 60, "binomial")
  train <- 101:200
  features <- cbind(data$z, predict(prcomp(data$x[train, ], rank. = 50), data$x))
  lda <- MASS::lda(features[train, ], data$y[train])
  expect_equal(
    plogis(compare_halves(data, "binomial", "lda")),
    unname(predict(lda, features[-train, ])$posterior[, 2])
  )
  features <- cbind(data$z, data$x)
  forest <- withr::with_seed(
    1,
    randomForest::randomForest(features[train, ], factor(data$y[train]))
  )
  adapted <- withr::with_seed(1, compare_halves(data, "binomial", "randomForest"))
  expect_lt(max(abs(plogis(adapted) - predict(forest, features[-train, ], "prob")[, 2])), 0.001)
})

test_that("a comparison labels its code, reports subsamples, and refuses what a method cannot do", {
  skip_if_not_installed("MASS")
  data <- toy_data(family = "binomial")
  comparison <- rapls_compare(
    y ~ z + x,
    data,
    binomial(),
    c("rapls", "fpcr", "lda"),
    3,
    max_points = 5
  )
  expect_output(print(comparison), "covariates.*lda by MASS.*subsample of 5 points, of 12")
  expect_equal(comparison$link[, "rapls"], rapls_cv(y ~ z + x, data, binomial(), folds = 3)$link)
  withr::local_pdf(NULL)
  expect_silent(plot(comparison))
  expect_rapls_error(rapls_compare(y ~ x, toy_data(), methods = "lda"), "binary")
  expect_rapls_error(rapls_compare(y ~ x, data, methods = "svm"), "`methods`.*svm")
  expect_rapls_error(
    check_installed("absent.peer", "This"),
    "install.packages\\(\"absent.peer\"\\)"
  )
})

test_that("cross-validation pads for na.exclude, and warns of too many components", {
  data <- toy_data()
  data$z[2:3] <- NA
  padded <- rapls_cv(y ~ z + x, data, folds = 3, na.action = na.exclude)
  expect_equal(unname(which(is.na(padded$link))), 2:3)
  expect_equal(summary(padded)$deviance, summary(rapls_cv(y ~ z + x, data, folds = 3))$deviance)
  expect_warning(rapls_cv(y ~ x, data, ncomp = 15), class = "rapls_warning_rank")
})
