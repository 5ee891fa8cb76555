test_that("a region's effect is that of raising the curve there", {
  data <- toy_data(80, 24)
  fit <- rapls(y ~ z + fx(x, 0:23, cyclic = TRUE), data)
  raised <- function(hours) {
    new <- list(z = data$z[1], x = t(data$x[1, ] + 0:23 %in% hours))
    predict(fit, new)[[1]] - predict(fit)[[1]]
  }
  effects <- slope_effect(fit, list(c(6, 11), night = c(22, 3)))
  expect_equal(effects$plugin, c(raised(6:11), raised(c(22:23, 0:3))))
  expect_equal(effects$region, c("6 to 11", "night"))
  expect_equal(slope_effect(fit, ifelse(0:23 %in% 6:11, "morning", NA))[-1], effects[1, -1])
  at_p_value <- slope_effect(fit, c(22, 3), level = 1 - effects$p.value[2])
  expect_equal(min(abs(c(at_p_value$lower, at_p_value$upper))), 0)
  expect_rapls_error(slope_effect(fit, list(c(0.2, 0.4))), "holds no point.*0 to 23")
  expect_rapls_error(slope_effect(fit, list(1:3)), "intervals")
  expect_rapls_error(slope_effect(rapls_strip(fit), c(0, 5)), "stripped")
  expect_rapls_error(slope_effect(update(fit, inference = "none"), c(0, 5)), "jackknife")
})

test_that("a contrast is a difference of curves or images, in any of its shapes", {
  data <- toy_data(80, 24, "binomial")
  fit <- rapls(y ~ z + fx(x, 0:23), data, binomial(), ncomp = 2)
  differences <- rbind(first = data$x[1, ] - data$x[2, ], early = 0:23 <= 5, none = 0)
  effects <- slope_effect(fit, contrast = differences)
  expect_equal(effects$region, rownames(differences))
  expect_near(effects$plugin[1], -diff(predict(fit, transform(data[1:2, ], z = 0))))
  expect_near(unlist(effects[2, -1]), unlist(slope_effect(fit, c(0, 5))[-1]))
  expect_equal(unlist(effects[3, 2:5], use.names = FALSE), numeric(4))
  expect_equal(effects$estimate, (effects$lower + effects$upper) / 2)
  doubled <- slope_effect(fit, contrast = -2 * differences[1, ])
  expect_near(c(doubled$estimate, doubled$se), c(-2 * effects$estimate[1], 2 * effects$se[1]))
  ratios <- slope_effect(fit, contrast = differences, exponentiate = TRUE)
  scaled <- c("estimate", "lower", "upper", "plugin")
  expect_equal(ratios, replace(effects, scaled, exp(effects[scaled])))
  colnames(data$x) <- colnames(differences) <- paste0("hour", 0:23)
  expect_equal(slope_effect(update(fit), contrast = differences[, 24:1]), effects)
  expect_rapls_error(slope_effect(fit), "either `regions`")
  expect_rapls_error(slope_effect(fit, c(0, 5), contrast = differences), "either `regions`")
  expect_rapls_error(slope_effect(fit, contrast = 1:5), "`contrast`.*one curve \\(24\\)")
  expect_rapls_error(slope_effect(fit, contrast = c(NA, 1:23)), "missing")

  data <- toy_images()
  fit <- rapls(y ~ z + x, data, ncomp = 2)
  both <- slope_effect(fit, contrast = data$x[1:2, , , ])
  expect_near(unlist(slope_effect(fit, contrast = data$x[2, , , ])[-1]), unlist(both[2, -1]))
  expect_near(both$plugin[2], sum(data$x[2, , , ] * on_points(fit)))
})

test_that("where the curves never vary, a region has no estimate", {
  data <- toy_data()
  data$x[, 1:4] <- 1
  effects <- slope_effect(rapls(y ~ z + fx(x, 1:12), data), list(c(1, 4), c(1, 8)))
  expect_equal(is.na(effects$se), c(TRUE, FALSE))
})

test_that("an atlas gives each label's effect, from an array or a file in the images' space", {
  cohort <- local_cohort()
  atlas <- slice.index(cohort$x[1, , , ], 1) - 1
  fit <- rapls(y ~ z + fx(images(path), mask = atlas != 5), cohort, ncomp = 2)
  effects <- slope_effect(fit, atlas)
  expect_equal(effects$plugin, 12 * unname(c(tapply(slope(fit), atlas, sum)))[-1])
  path <- file.path(cohort$folder, "atlas.nii")
  write_image(atlas, path, toy_affine)
  expect_equal(slope_effect(fit, path), effects)
  write_image(atlas, path, replace(toy_affine, 13, 500))
  expect_rapls_error(slope_effect(fit, path), "does not overlap")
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
