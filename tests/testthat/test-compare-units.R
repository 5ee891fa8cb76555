test_that("folds that keep replicates together do so in tuning too", {
  withr::local_seed(1)
  data <- data.frame(sample = rep(1:30, each = 3), y = rep(rnorm(30), each = 3))
  data$x <- matrix(rnorm(3000), 30)[data$sample, ] + matrix(rnorm(9000, sd = 0.05), 90)
  data$fold <- data$sample %% 5 + 1
  expect_message(held_out <- rapls_cv(y ~ x, data, folds = fold), "whole folds")
  by_hand <- rapls(y ~ x, data[data$fold != 2, ], folds = fold)
  expect_near(held_out$link[data$fold == 2], predict(by_hand, data[data$fold == 2, ]))
  tuned <- suppressMessages(rapls_cv(y ~ x, data, folds = fold, penalty = "auto"))
  by_hand <- update(by_hand, penalty = "auto", cluster = fold)
  expect_near(tuned$link[data$fold == 2], predict(by_hand, data[data$fold == 2, ]))
  expect_warning(rapls_cv(y ~ x, data, folds = sample %% 2), "more folds")
  expect_silent(rapls_cv(y ~ x, data, folds = rep_len(1:5, 90)))
})

test_that("so they do for a method that tunes although RAPLS has nothing to choose", {
  withr::local_seed(1)
  data <- toy_data(30, 100)[rep(1:30, each = 3), ]
  folds <- rep(1:5, each = 18)
  compare <- function(methods) {
    rapls_compare(y ~ x, data, methods = methods, folds = folds, ncomp = 2, penalty = 1)
  }
  expect_message(compare("tuned"), "whole folds")
  expect_silent(compare("rapls"))
})
