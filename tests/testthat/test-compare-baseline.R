test_that("the AUC of the covariates alone is that of leaving each pair out", {
  data <- toy_data(40, 5, "binomial")
  auc_of <- function(formula, folds) {
    summary(rapls_cv(formula, data, family = binomial(), ncomp = 1, folds = folds))$auc[2]
  }
  expect_equal(auc_of(y ~ x, "loo"), 0.5)
  expect_equal(auc_of(y ~ x, 5), 0.5)
  for (formula in c(y ~ group, y ~ z + group)) {
    wins <- function(case, control) {
      link <- predict(glm(formula, binomial, data[-c(case, control), ]), data[c(case, control), ])
      (1 + sign(link[[1]] - link[[2]])) / 2
    }
    exact <- mean(outer(which(data$y == 1), which(data$y == 0), Vectorize(wins)))
    expect_lt(abs(auc_of(update(formula, . ~ . + x), "loo") - exact), 0.02)
  }
})
