test_that("AIC and BIC along the path are those of each fit, and choose their minimum", {
  for (family in c("gaussian", "poisson", "Gamma")) {
    data <- toy_data(family = family)
    for (select in c("aic", "bic")) {
      fit <- rapls(y ~ z + fx(x), data, family, select = select, max_ncomp = 5)
      expect_equal(fit$ncomp, which.min(fit$path[[select]]) - 1)
    }
    expect_equal(fit$path$aic[1], AIC(glm(y ~ z, family, data)))
    expect_equal(fit$path$bic[5], BIC(update(fit, ncomp = 4)))
  }
})
