test_that("a missing fixed point is flagged, and never chosen", {
  data <- toy_data(40, 100, "binomial")
  expect_warning(
    fit <- rapls(y ~ z + fx(x), data, binomial(), ncomp = 5, penalty = 0),
    "separate the classes",
    class = "rapls_warning_convergence"
  )
  expect_false(fit$converged)
  expect_rapls_error(vcov(fit), "did not converge")
  expect_warning(
    fit <- rapls(y ~ z + fx(x), data, binomial(), select = "aic", penalty = 0),
    class = "rapls_warning"
  )
  expect_true(fit$path$converged[fit$ncomp + 1])
  expect_warning(slope(fit, ncomp = 10), class = "rapls_warning_convergence")
})

test_that("a high threshold is chosen only if it wins by two standard errors", {
  # Over these four folds, the standard error of the difference is 1 / sqrt(3).
  level_with_gain <- function(gain) {
    held_out <- rep(list(rbind(rep(20, 4), 15)), length(sparsity_levels))
    held_out[[which(sparsity_levels == 0.1)]][2, ] <- 10
    held_out[[which(sparsity_levels == 0.5)]][2, ] <- 10 - gain + c(1, -1, 1, -1)
    sparsity_levels[choose_sparse_fit(held_out, sparsity_levels, "cv")$level]
  }
  expect_equal(level_with_gain(1.9 / sqrt(3)), 0.1)
  expect_equal(level_with_gain(2.1 / sqrt(3)), 0.5)
})

test_that("with unrelated curves no component wins, and every method works", {
  data <- toy_data()
  data$y <- residuals(lm(y ~ x, data))
  fit <- rapls(y ~ x, data)
  expect_equal(fit$ncomp, 0)
  expect_equal(c(slope(fit), vip(fit), slope_band(fit, target = "estimate")$upper), numeric(36))
  expect_equal(predict(fit, data), fitted(lm(y ~ 1, data)))
  expect_equal(dim(predict(fit, data, type = "scores")), c(80, 0))
  expect_output(print(summary(fit)), "Components: 0")
  withr::local_pdf(NULL)
  expect_silent(plot(fit, which = c("slope", "selection", "scores", "residuals")))
})

test_that("the chooser takes the best usable candidate, and ties go to fewer", {
  candidates <- list(
    deviance = c(9, 5, 4, 1),
    misfit = c(9, 5, 3, 0.5),
    status = c("converged", "converged", "converged", "not found"),
    held_out = cbind(c(5, 3, 2, 1), c(5, 3, 4 - 1e-7, 1))
  )
  choice <- function(...) unlist(choose_ncomp(candidates, ...)[c("ncomp", "is_cut_short")])
  expect_equal(choice("cv", 100), c(1, FALSE), ignore_attr = TRUE)
  expect_equal(choice("cv", 100, most = 0), c(0, FALSE), ignore_attr = TRUE)
  expect_equal(choice("aic", 100), c(1, FALSE), ignore_attr = TRUE)
  expect_equal(choice("bic", 100), c(0, FALSE), ignore_attr = TRUE)
  expect_equal(choice("bic", 3), c(2, TRUE), ignore_attr = TRUE)
  expect_equal(choice("given", 100), c(3, TRUE), ignore_attr = TRUE)
  candidates$held_out[2, 1] <- NaN
  expect_equal(choice("cv", 100), c(2, TRUE), ignore_attr = TRUE)
})
