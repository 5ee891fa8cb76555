test_that("AIC and BIC along the path are those of each fit, and choose their minimum", {
  for (family in c("gaussian", "poisson", "Gamma")) {
    data <- toy_data(family = family)
    for (select in c("aic", "bic")) {
      fit <- rapls(y ~ z + fx(x), data, family, select = select, max_ncomp = 5)
      expect_equal(fit$ncomp, which.min(fit$path[[select]]) - 1)
    }
    expect_equal(fit$path$aic[1], AIC(glm(y ~ z, family, data)))
    four <- update(fit, ncomp = 4)
    expect_equal(fit$path$bic[5], BIC(four) - log(80) * (four$edf - 6))
  }
})

test_that("summary() gives the held-out AUC of the chosen fit", {
  data <- cbind(toy_data(80, 12), fold = 1:4)
  data$y <- as.numeric(data$y > 0.3)
  fit <- rapls(y ~ z + x, data, binomial(), penalty = 1, folds = fold)
  again <- rapls_cv(
    y ~ z + x,
    data,
    family = binomial(),
    penalty = 1,
    ncomp = fit$ncomp,
    folds = fold
  )
  pairs <- outer(again$link[data$y == 1], again$link[data$y == 0], `>`)
  expect_equal(summary(fit)$held_out[["auc"]], mean(pairs))
  expect_null(summary(update(fit, ncomp = 2))$held_out)
})
