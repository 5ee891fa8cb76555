test_that("at full rank with Wald errors, the tests of covariates are lm()'s", {
  skip_without("car", "lmtest")
  data <- toy_data(90, 4)
  fit <- rapls(y ~ z * group + x, data, ncomp = 4, inference = "wald")
  peer <- lm(y ~ z * group + x, data)
  terms <- c("z", "group", "z:group")
  expect_equal(rownames(anova(fit)), c(terms, "x"))
  for (type in 2:3) {
    expect_near(
      car::Anova(fit, type = type)[terms, "Pr(>F)"],
      car::Anova(peer, type = type)[terms, "Pr(>F)"]
    )
  }
  expect_equal(anova(fit), car::Anova(fit))
  expect_equal(rownames(drop1(fit)), c("z:group", "x"))
  expect_equal(drop1(fit, ~ fx(x))[["Pr(>F)"]], rapls_test(fit)$p.value)
  expect_near(anova(update(fit, . ~ z + x), fit)$F, anova(update(peer, . ~ z + x), peer)$F[2])
  expect_rapls_error(anova(fit, update(fit, subset = -1)), "same rows")
  expect_rapls_error(drop1(fit, test = "LRT"), "`test`")
  expect_rapls_error(lmtest::lrtest(fit, . ~ . - z), "anova")
})

test_that("the table says so where a curve's Df is not that of its F", {
  data <- toy_data(90, 4)
  fit <- rapls(y ~ z + x, data)
  expect_output(print(anova(fit)), "effective number of parameters")
  expect_no_match(attr(drop1(fit, "z"), "heading"), "effective")
  data$other <- data$x[90:1, ]
  expect_no_match(attr(anova(rapls(y ~ z + x + other, data)), "heading"), "effective")
})

test_that("a covariance from few groups gets Hotelling's test by every route, or an error", {
  skip_without("car", "lmtest", "multcomp")
  data <- toy_data(150)
  data$site <- gl(12, 1, 150)
  fit <- rapls(y ~ site + x, data, ncomp = 2, control = list(calibration = "cosine"))
  wald <- drop(coef(fit)[-1] %*% solve(vcov(fit)[-1, -1], coef(fit)[-1]))
  p_values <- c(
    anova(fit)[1, "Pr(>F)"],
    car::linearHypothesis(fit, paste0("site", 2:12))[2, "Pr(>F)"],
    car::linearHypothesis(fit, diag(12)[-1, ], test = "Chisq")[2, "Pr(>Chisq)"],
    lmtest::waldtest(fit, "site")[2, "Pr(>Chisq)"]
  )
  expect_equal(p_values, rep(pf(wald * 14 / (24 * 11), 11, 14, lower.tail = FALSE), 4))
  expect_rapls_error(multcomp::glht(fit, multcomp::mcp(site = "Dunnett")), "24 degrees of freedom")
  data$site <- gl(30, 1, 150)
  expect_rapls_error(anova(update(fit)), "29 coefficients of `site`")
  expect_rapls_error(car::linearHypothesis(update(fit), diag(30)[-1, ]), "too few")
})

test_that("by default a factor of 30 levels holds its level, and the groups hardly matter", {
  data <- toy_data(150)
  data$site <- gl(30, 1, 150)
  withr::local_seed(1)
  p_values <- replicate(100, {
    data$y <- data$x[, 1] + rnorm(150)
    anova(rapls(y ~ site + x, data, ncomp = 3))[1, "Pr(>F)"]
  })
  expect_lte(mean(p_values < 0.05), 0.08)
  errors <- vapply(
    23:26,
    function(groups) {
      sqrt(vcov(rapls(y ~ z + x, data, control = list(groups = groups)))[2, 2])
    },
    0
  )
  expect_lt(max(errors) / min(errors), 1.03)
})

test_that("a factor with few events a level is found about as by glm()'s score test", {
  data <- toy_data(150, 4)
  data$site <- gl(12, 1, 150)
  withr::local_seed(1)
  rejects <- function(size) {
    data$y <- rbinom(150, 1, plogis(data$x[, 1] + size * scale(1:12)[data$site]))
    ours <- suppressWarnings(anova(rapls(y ~ site + x, data, binomial())))["site", "Pr(>F)"]
    peer <- glm(y ~ site, binomial(), data, offset = x[, 1])
    c(ours, anova(peer, test = "Rao")["site", "Pr(>Chi)"]) < 0.05
  }
  expect_lte(rowMeans(replicate(100, rejects(0)))[1], 0.09)
  expect_lt(diff(rowMeans(replicate(100, rejects(0.8)))), 0.1)
})

test_that("at full rank, a multinomial factor's score test is near the likelihood ratio's", {
  skip_without("nnet")
  data <- toy_outcome("multinomial", 600)
  peers <- lapply(c(y ~ z + x, y ~ z + group + x), nnet::multinom, data, trace = FALSE)
  test <- anova(full_fit(y ~ z + group + x, data, "multinomial"))["group", ]
  expect_equal(test$Df, 4)
  expect_equal(4 * test$F, -diff(sapply(peers, deviance)), tolerance = 0.1)
})

test_that("one functional term is tested given the others", {
  data <- toy_data(200, 6)
  data$y <- data$y + drop(data$x %*% c(3, -2, 4, 1, -5, 2))
  data$one <- cbind(
    data$x[, 1] + withr::with_seed(2, rnorm(200)) + 0.8 * data$y - 0.8 * fitted(lm(y ~ z + x, data))
  )
  fit <- rapls(y ~ z + x + fx(one), data, ncomp = 7)
  exact <- anova(lm(y ~ z + x, data), lm(y ~ z + x + one, data))
  ratio <- rapls_test(update(fit, inference = "wald"), "one")$statistic[[1]]
  expect_equal(ratio, exact$F[2], tolerance = 0.03)
  expect_lt(rapls_test(fit, 1)$p.value, 1e-10)
  expect_equal(summary(fit)$curves[["Pr(>F)"]], anova(fit)[-1, "Pr(>F)"])
  expect_equal(anova(rapls_strip(fit)), anova(fit))
  expect_equal(anova(fit, update(fit, . ~ z + x, ncomp = 6))$F, anova(fit)["one", "F"])
  expect_output(print(summary(fit)), "Curves, each given all the rest")
  expect_rapls_error(rapls_test(update(fit, inference = "none"), 2), "jackknife")
})

test_that("a scope with `by` names the slopes of that term", {
  fit <- rapls(y ~ fx(x) + fx(x, by = group), toy_data(120))
  expect_equal(drop1(fit, ~ fx(x, by = group))$F, anova(fit)[c("x:groupb", "x:groupc"), "F"])
  expect_equal(rownames(drop1(fit, "fx(x)")), "x")
  expect_rapls_error(drop1(fit, "fx(x, by = z)"), "`scope`")
})
