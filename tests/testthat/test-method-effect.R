test_that("a region's effect is that of raising the curve there", {
  data <- toy_data(80, 24)
  fit <- rapls(y ~ z + fx(x, 0:23, cyclic = TRUE), data)
  raised <- function(hours) {
    new <- list(z = data$z[1], x = t(data$x[1, ] + 0:23 %in% hours))
    predict(fit, new)[[1]] - predict(fit)[[1]]
  }
  effects <- slope_effect(fit, list(c(6, 11), night = c(22, 3)))
  expect_equal(effects$estimate, c(raised(6:11), raised(c(22:23, 0:3))))
  expect_equal(effects$region, c("6 to 11", "night"))
  expect_equal(slope_effect(fit, ifelse(0:23 %in% 6:11, "morning", NA))[-1], effects[1, -1])
  at_p_value <- slope_effect(fit, c(22, 3), level = 1 - effects$p.value[2])
  expect_equal(min(abs(c(at_p_value$lower, at_p_value$upper))), 0)
  expect_rapls_error(slope_effect(fit, list(c(0.2, 0.4))), "holds no point.*0 to 23")
  expect_rapls_error(slope_effect(fit, list(1:3)), "intervals")
  expect_rapls_error(slope_effect(rapls_strip(fit), c(0, 5)), "stripped")
  expect_rapls_error(slope_effect(update(fit, inference = "none"), c(0, 5)), "jackknife")
})

test_that("an atlas gives each label's effect, from an array or a file in the images' space", {
  cohort <- local_cohort()
  atlas <- slice.index(cohort$x[1, , , ], 1) - 1
  fit <- rapls(y ~ z + fx(images(path), mask = atlas != 5), cohort, ncomp = 2)
  effects <- slope_effect(fit, atlas)
  expect_equal(effects$estimate, 12 * unname(c(tapply(slope(fit), atlas, sum)))[-1])
  path <- file.path(cohort$folder, "atlas.nii")
  write_image(atlas, path, toy_affine)
  expect_equal(slope_effect(fit, path), effects)
  write_image(atlas, path, diag(4))
  expect_rapls_error(slope_effect(fit, path))
  expect_rapls_error(slope_effect(fit, atlas[-1, , ]), "`regions` is 5")
  expect_rapls_error(slope_effect(fit, atlas / 2), "whole numbers")
  expect_rapls_error(slope_effect(fit, list(1:2)), "atlas")
})

test_that("the pattern is each point's covariance with the effect, given the covariates", {
  for (points in c(12, 100)) {
    data <- toy_data(60, points, "poisson")
    for (formula in c(y ~ z + group + x, y ~ z + group + fx(x, smooth = 0.1, sparsity = 0.2))) {
      fit <- rapls(formula, data, quasipoisson(), ncomp = 2, inference = "none")
      x <- residuals(lm(x ~ z + group, data))
      expect_near(slope_pattern(fit), cov(x, x %*% (unit_trapezoid(x) * slope(fit))))
    }
  }
})
