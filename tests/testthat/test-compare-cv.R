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
  expect_output(
    print(comparison),
    "covariates.*MASS\\s[0-9.-]+\\s\\(lda\\).*subsample of 5 points, of 12"
  )
  expect_equal(comparison$link[, "rapls"], rapls_cv(y ~ z + x, data, binomial(), folds = 3)$link)
  expect_equal(drawn_points(plot(comparison, "auc"))[[1]]$x, summary(comparison)$auc)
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
