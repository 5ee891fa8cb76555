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

test_that("the error of a weighted AUC counts the weights, as it does with clusters", {
  data <- toy_data(200, family = "binomial")
  data$weight <- rep_len(c(rep(1, 9), 30), 200)
  error <- function(...) {
    held_out <- rapls_cv(
      y ~ z + x,
      data,
      quasibinomial(),
      ...,
      weights = weight,
      ncomp = 1,
      penalty = 1
    )
    summary(held_out)$auc_se[1]
  }
  folds <- rep_len(1:3, 200)
  expect_equal(error(folds = folds), error(folds = folds, cluster = 1:200), tolerance = 0.01)
})
