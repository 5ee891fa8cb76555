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

test_that("the glmnet and pfr adapters are those packages called by hand", {
  skip_without("glmnet")
  data <- toy_data(120, 40, "poisson")
  train <- data[61:120, ]
  folds <- rapls(y ~ z + x, train, quasipoisson())$folds
  ridge <- glmnet::cv.glmnet(
    cbind(train$z, train$x, 0),
    train$y,
    family = "poisson",
    alpha = 0,
    foldid = folds,
    penalty.factor = rep(0:1, c(1, 41))
  )
  expected <- predict(ridge, cbind(data$z, data$x, 0)[1:60, ], s = "lambda.min")
  expect_near(compare_halves(data, "poisson", "glmnet"), expected)
  skip_without("refund")
  expect_rapls_error(rapls_compare(y ~ fx(x), toy_images(), methods = "pfr"), "not images")
  call <- quote(pfr(y ~ z + lf(x, k = 30, bs = "ps"), family = poisson(), method = "REML"))
  splines <- eval(call, list2env(train, parent = asNamespace("refund")))
  expect_near(compare_halves(data, "poisson", "pfr"), predict(splines, as.list(data[1:60, ])))
})
