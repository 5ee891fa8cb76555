test_that("a condensed linear model is the one on all its subjects", {
  data <- toy_data(16000)
  data$w <- rep_len(c(0, 1, 2.5, 1), 16000)
  data$group <- factor(c("a", "rare", as.character(data$group[-(1:2)])))
  data$second <- round(toy_data(16000, 5, seed = 2)$x) + 1e5
  data$y[10] <- NA
  parts <- function(fit) {
    list(
      fit$path,
      coef(fit),
      slope_band(fit, target = "estimate"),
      slope_pattern(fit),
      predict(fit, ncomp = 1),
      predict(fit, type = "scores"),
      round(fit$edf, 2),
      fit$inference$test,
      fit$null.deviance
    )
  }
  for (select in c("cv", "bic")) {
    # Interpolation changes nothing in complete curves, but rules condensing out.
    fits <- lapply(c("omit", "interpolate"), function(gaps) {
      rapls(
        y ~ z + group + offset(z^2) + fx(x, gaps = gaps) + second,
        data,
        select = select,
        max_ncomp = 4,
        weights = w
      )
    })
    expect_equal(parts(fits[[1]]), parts(fits[[2]]), tolerance = 1e-6)
    expect_equal(slope_band(fits[[1]]), slope_band(fits[[2]]), tolerance = 1e-3)
    expect_equal(hatvalues(fits[[1]]), hatvalues(fits[[2]]), tolerance = 1e-4)
    errors <- lapply(fits, function(fit) predict(fit, se.fit = TRUE)$se.fit)
    expect_equal(errors[[1]], errors[[2]], tolerance = 1e-3)
    # Distances are from the mean curve, which the stand-ins weigh differently.
    expect_equal(fits[[1]]$posterior$usual, fits[[2]]$posterior$usual, tolerance = 1e-2)
    # The condensed errors rest on 25 groups, and so vary by a seventh.
    expect_lt(abs(sqrt(vcov(fits[[1]])[2, 2] / vcov(fits[[2]])[2, 2]) - 1), 2 / 7)
    expect_false(identical(fits[[1]]$path, fits[[2]]$path))
  }
  data$y <- data$x[, 1] + 1e-9 * data$z
  expect_equal(
    deviance(rapls(y ~ x, data, ncomp = 12)) / deviance(lm(y ~ x, data)),
    1,
    tolerance = 1e-3
  )
})
