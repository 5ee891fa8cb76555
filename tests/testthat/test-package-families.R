# Each further family works with all that a binomial fit does.

skip_without("MASS", "survival")

expect_usable <- function(fit, data) {
  testthat::expect_equal(predict(fit, data), predict(fit), ignore_attr = TRUE, tolerance = 1e-6)
  numbers <- c(
    confint(fit),
    anova(fit)[["Pr(>F)"]],
    slope_band(fit, type = "simultaneous")$upper,
    slope_band(fit, target = "estimate")$upper,
    slope_pattern(fit),
    vip(fit),
    predict(fit, data, se.fit = TRUE)$se.fit,
    predict(fit, data, "scores"),
    residuals(fit)
  )
  testthat::expect_true(all(is.finite(numbers)))
  shared <- rapls_strip(unserialize(serialize(fit, NULL)))
  testthat::expect_equal(predict(shared, data, "response"), predict(fit, data, "response"))
  testthat::expect_output(print(summary(shared)), "Score test")
}

for (family in further_families) {
  test_that(paste(family, "serves every kind of term and design"), {
    data <- toy_outcome(family, 90)
    data$id <- rep(1:45, 2)
    data$other <- toy_data(90, 5, seed = 2)$x
    data$gappy <- replace(data$x, seq(95, 400, by = 13), NA)
    data$image <- array(cbind(data$x, toy_data(90, 114, seed = 3)$x), c(90, 6, 5, 4))
    data$site <- data$id %% 3
    formulas <- c(
      y ~ x,
      y ~ z + group + fx(x, smooth = "auto"),
      y ~ z + fx(x, sparsity = 0.3),
      y ~ z + fx(gappy, gaps = "pace"),
      y ~ z + x + other,
      y ~ z + fx(x, by = group),
      y ~ z + x + cluster(id),
      y ~ z + fx(image)
    )
    for (formula in formulas) {
      expect_usable(suppressMessages(rapls(formula, data, family, max_ncomp = 3, folds = 3)), data)
    }
    for (formula in formulas[c(5, 7, 8)]) {
      expect_usable(suppressMessages(rapls(formula, data, family, tune = TRUE)), data)
    }
    expect_usable(rapls(y ~ z + x, data, family, tune = TRUE, ncomp = 2), data)
    expect_usable(rapls(y ~ z + x, data, family, cluster = id, strata = site), data)
  })

  test_that(paste(family, "does not depend on the rows' order, or on rows without weight"), {
    data <- toy_outcome(family)
    for (tune in c(FALSE, TRUE)) {
      fit <- rapls(y ~ z + x, data, family, tune = tune)
      shuffled <- rapls(y ~ z + x, data[120:1, ], family, tune = tune)
      expect_equal(c(slope(shuffled), vcov(shuffled)), c(slope(fit), vcov(fit)), tolerance = 1e-5)
    }
    weighted <- rapls(y ~ z + x, data, family, 2, penalty = 0.1, weights = rep(1:0, c(100, 20)))
    expect_near(
      predict(weighted),
      predict(rapls(y ~ z + x, data[1:100, ], family, 2, penalty = 0.1), data)
    )
  })

  test_that(paste(family, "is tidied, plotted and compared"), {
    skip_without("glmnet")
    data <- toy_outcome(family)
    data$z[5] <- NA
    fit <- rapls(y ~ z + x, data, family, na.action = na.exclude)
    expect_equal(tidy(fit, TRUE, exponentiate = TRUE)$conf.low, unname(exp(confint(fit)[, 1])))
    expect_equal(glance(fit)$AIC, AIC(fit))
    expect_equal(
      nrow(tidy(rapls(y ~ x, data, family))),
      length(coef(fit)) * family %in% c("negbin", "multinomial") / 2
    )
    augmented <- augment(fit, data[120:1, ], type.predict = "response")
    expect_equal(c(at_rows(augmented$.fitted, 120:1)), unname(c(fitted(fit))))
    effects <- slope_effect(fit, list(c(0, 1)))$plugin
    expect_near(effects, colSums(cbind(on_points(fit))))
    which <- c("slope", "selection", "scores", "residuals", "vip")
    expect_length(drawn(plot(fit, which), "C_plot_new"), if (family == "multinomial") 8 else 5)
    methods <- c("tuned", "fpcr", if (family != "ordinal") "glmnet")
    table <- summary(rapls_compare(
      y ~ z + x,
      data,
      family,
      methods,
      3,
      inner_folds = 3,
      na.action = na.exclude
    ))
    expect_equal(table$deviance, rep(table$deviance[1], nrow(table)), tolerance = 0.15)
    if (family %in% c("cox", "ordinal")) {
      expect_rapls_error(rapls_compare(y ~ x, data, family, "lda"), "another outcome")
    }
  })

  test_that(paste(family, "fits files as it fits their array"), {
    data <- toy_outcome(family, 50)
    data$image <- array(toy_data(50, 120)$x, c(50, 6, 5, 4))
    folder <- withr::local_tempdir()
    data$path <- file.path(folder, paste0(1:50, ".nii"))
    for (row in 1:50) {
      suppressMessages(write_image(data$image[row, , , ], data$path[row]))
    }
    fits <- lapply(c(y ~ z + fx(images(path)), y ~ z + fx(image)), function(formula) {
      suppressMessages(rapls(formula, data, family, 2, penalty = 100))
    })
    expect_equal(predict(fits[[1]], data), predict(fits[[2]]), tolerance = 1e-5)
  })
}

test_that("other packages' tests and means are right, or refuse", {
  skip_without("car", "emmeans", "lmtest")
  for (family in further_families) {
    fit <- rapls(y ~ z + group + x, toy_outcome(family), family)
    expect_near(lmtest::coeftest(fit)[, 4], coef(summary(fit))[, 4])
    joint <- car::linearHypothesis(fit, diag(length(coef(fit)))[grep("group", names(coef(fit))), ])
    own <- grep("group", names(coef(fit)))
    wald <- drop(coef(fit)[own] %*% solve(vcov(fit)[own, own], coef(fit)[own]))
    expect_near(joint$F[2], wald / length(own))
    if (family == "multinomial") {
      expect_error(emmeans::emmeans(fit, "group"), "multinomial")
    } else {
      contrast <- summary(pairs(emmeans::emmeans(fit, "group"), reverse = TRUE))[1, ]
      expect_near(c(contrast$estimate, contrast$SE), coef(summary(fit))["groupb", 1:2])
    }
  }
})
