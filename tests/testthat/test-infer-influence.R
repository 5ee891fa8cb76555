# A survey whose slope and level vary between its clusters.
varied_survey <- function(family) {
  data <- if (family == "cox") toy_outcome("cox", 1200, 4) else toy_data(1200, 4, family)
  withr::local_seed(2)
  data$psu <- rep(1:60, each = 20)
  data$stratum <- data$psu %% 20
  data$w <- 1e4 * exp(rnorm(1200) / 2)
  data$x[, 1] <- data$x[, 1] * exp(rnorm(60) / 2)[data$psu]
  data
}

test_that("at full rank, coefficients, contrasts and adjusted means have survey's errors", {
  skip_without("survey", "emmeans")
  families <- list(gaussian = gaussian(), binomial = quasibinomial(), cox = "cox")
  for (name in names(families)) {
    data <- varied_survey(name)
    fit <- full_fit(
      y ~ z + group + fx(x, quadrature = 1),
      data,
      families[[name]],
      weights = w,
      cluster = psu,
      strata = stratum
    )
    design <- survey::svydesign(~psu, strata = ~stratum, weights = ~w, data = data)
    peer <- if (name == "cox") {
      survey::svycoxph(y ~ z + group + x, design)
    } else {
      survey::svyglm(y ~ z + group + x, design, family = families[[name]])
    }
    along <- c(numeric(length(coef(peer)) - 4), 1, -1, 2, 0)
    effect <- slope_effect(fit, contrast = c(1, -1, 2, 0))
    expect_near(effect$estimate, sum(along * coef(peer)))
    ratios <- c(
      effect$se^2 / along %*% vcov(peer) %*% along,
      vcov(fit)["z", "z"] / vcov(peer)["z", "z"]
    )
    if (name != "cox") {
      at_mean <- colSums(proportions(data$w) * model.matrix(peer))
      at_mean[c("z", "groupb", "groupc")] <- c(0, 1, 0)
      adjusted <- summary(emmeans::emmeans(fit, "group", at = list(z = 0)))[2, ]
      expect_near(adjusted$emmean, sum(at_mean * coef(peer)))
      ratios <- c(ratios, adjusted$SE^2 / at_mean %*% vcov(peer) %*% at_mean)
    }
    # Held-out residuals make ours a little larger.
    expect_true(all(ratios > 0.98 & ratios < 1.25), label = paste(name, toString(ratios)))
    expect_equal(c(effect$df, df.residual(fit), glance(fit)$df.residual), rep(40, 3))
  }
})

test_that("the scale of weights changes no error or test, unless they count", {
  results <- function(family, data, scale, ...) {
    data$w <- scale * rep_len(1:4, nrow(data))
    fit <- suppressWarnings(rapls(y ~ z + group + x, data, family, weights = w, ...))
    c(
      sqrt(diag(vcov(fit))),
      anova(fit)$F,
      slope_effect(fit, c(0, 0.5))$se,
      slope_band(fit)$se[1:3]
    )
  }
  for (family in c("gaussian", "binomial", "cox", "ordinal", "multinomial")) {
    data <- if (family %in% further_families) toy_outcome(family) else toy_data(120, 6, family)
    for (scale in c(1e-3, 1e4)) {
      expect_equal(results(family, data, scale), results(family, data, 1), tolerance = 1e-3)
    }
  }
  data <- toy_data(120, 6, "poisson")
  data$w <- 1 / 100
  fit <- rapls(y ~ z + x, data, poisson(), ncomp = 6, weights = w)
  expect_near(vcov(fit), vcov(precise_glm(y ~ z + x, poisson, data, weights = w))[1:2, 1:2])
})

test_that("where clusters' slopes vary, a null interaction holds its level", {
  data <- toy_data(300, 8)
  data$id <- rep(1:30, each = 10)
  data$arm <- factor(data$id %% 2)
  withr::local_seed(1)
  rejects <- replicate(100, {
    data$y <- rowMeans(data$x) * (1 + 2 * rnorm(30)[data$id]) + rnorm(300, sd = 0.5)
    fit <- rapls(y ~ arm * fx(x), data, ncomp = 2, cluster = id)
    c(rapls_test(fit, 2)$p.value, slope_effect(fit, c(0, 1), 2)$p.value) < 0.05
  })
  expect_lte(max(rowMeans(rejects)), 0.1)
})

test_that("a coefficient that rests on one cluster is flagged, and has the model's error", {
  data <- toy_data(120, 4)
  data$site <- rep(1:12, each = 10)
  data$treated <- data$site == 1
  expect_message(
    fit <- rapls(y ~ treated + x, data, ncomp = 4, cluster = site),
    "Without one cluster.*treated"
  )
  expect_gte(vcov(fit)[2, 2], 0.999 * vcov(lm(y ~ treated + x, data))[2, 2])
})

test_that("images get a covariance that serves joint tests", {
  data <- toy_images(150)
  data$site <- gl(30, 1, 150)
  fit <- rapls(y ~ site + x, data, ncomp = 2)
  expect_equal(qr(vcov(fit))$rank, 30)
  expect_equal(anova(fit)["site", "Res.Df"], df.residual(fit))
})
