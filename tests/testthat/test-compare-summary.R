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

test_that("held-out risks are those of coxph() on each training part, for every method", {
  withr::local_package("survival")
  data <- transform(toy_outcome("cox", 150, 3), fold = rep_len(1:5, 150))
  risks_of <- function(formula) {
    risks <- numeric(150)
    for (rows in split(1:150, data$fold)) {
      curves <- survfit(precise_cox(formula, data[-rows, ]), data[rows, ], se.fit = FALSE)
      risks[rows] <- 1 - summary(curves, times = 10)$surv
    }
    risks
  }
  brier <- function(risks) horizon_measures(c(scored_outcome(nested)), risks, 10)$brier$estimate
  formula <- y ~ z + strata(group) + x
  nested <- rapls_cv(formula, data, ncomp = 3, penalty = 0, folds = fold)
  expected <- c(brier(risks_of(formula)), brier(risks_of(y ~ z + strata(group))))
  fixed <- rapls_cv(formula, data, ncomp = 3, penalty = 0, folds = fold, tuning = "fixed")
  expect_equal(summary(nested, times = 10)$brier, expected, tolerance = 1e-5)
  expect_equal(summary(fixed, times = 10)$brier, expected, tolerance = 1e-5)
  expect_equal(summary(nested, times = c(5, 10))[c(2, 4), "brier"], expected, tolerance = 1e-5)
  skip_without("glmnet")
  others <- rapls_compare(formula, data, methods = c("tuned", "fpcr", "glmnet"), folds = fold)
  expect_equal(summary(others, times = 10)$brier[1:3], rep(expected[1], 3), tolerance = 0.1)
})

test_that("the covariates alone are held out too, and differences are paired", {
  withr::local_package("survival")
  data <- transform(toy_outcome("cox"), fold = rep_len(1:4, 120))
  held_out <- rapls_cv(y ~ z + x, data, folds = fold)
  link <- numeric(120)
  for (rows in split(1:120, data$fold)) {
    link[rows] <- predict(coxph(y ~ z, data[-rows, ]), data[rows, ])
  }
  both <- concordance(coxph(data$y ~ held_out$link), coxph(data$y ~ link))
  scores <- summary(held_out, level = 0.9)
  expect_near(scores$concordance, coef(both))
  expect_near(scores$concordance_diff, c(-diff(coef(both)), 0))
  error <- sqrt(sum(vcov(both) * c(1, -1, -1, 1)))
  expect_near(scores$concordance_diff_lower[1], scores$concordance_diff[1] - qnorm(0.95) * error)
  binary <- rapls_cv(event ~ z + x, data, binomial(), folds = fold)
  gains <- (data$event - binary$response)^2 - (data$event - binary$baseline_response)^2
  expect_near(
    summary(binary)[1, c("brier_diff", "brier_diff_se")] |> unlist(),
    c(mean(gains), sd(gains) / sqrt(120))
  )
  expect_output(print(scores), "Concordance +rapls +0.\\d+ \\(0.\\d+, 0.\\d+\\) +-?0")
  expect_no_match(capture.output(rbind(scores, scores)), "CI")
  expect_output(print(held_out, times = 5), "Brier score at 5")
  expect_warning(summary(held_out, horizon = 5), "horizon")
  expect_true(is.na(summary(rapls_cv(y ~ x, data, folds = 3))$calibration_slope[2]))
})
