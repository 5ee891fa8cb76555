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
