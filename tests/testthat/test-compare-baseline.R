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

test_that("folds do not rank subjects with the same covariates against their outcomes", {
  data <- toy_outcome("cox")
  data$high <- data$z > 0
  found <- summary(rapls_cv(y ~ high + x, data, folds = "loo", ncomp = 0))
  expected <- survival::concordance(y ~ high, data, reverse = TRUE)
  expect_near(
    c(found$concordance, found$concordance_se^2),
    rep(c(coef(expected), vcov(expected)), each = 2)
  )
  found <- summary(rapls_cv(time < 15 ~ high + x, data, binomial(), folds = "loo", ncomp = 0))
  expect_true(all(found[grep("_diff", names(found))] == 0, na.rm = TRUE))
  expect_near(found$auc, rep(coef(survival::concordance(1 * (time < 15) ~ high, data)), 2))
})
