skip_without("MASS")

test_that("at full rank it is glm.nb(), or glm() with a given shape", {
  data <- transform(toy_outcome("negbin"), w = rep_len(1:2, 120))
  formula <- y ~ z + x + offset(event / 2)
  expected <- MASS::glm.nb(formula, data, w, control = glm.control(1e-12, 100))
  for (penalty in c(1e-11, 0)) {
    fit <- full_fit(formula, data, "negbin", weights = w, penalty = penalty)
    expect_near(c(coef(fit), on_points(fit)), coef(expected))
    expect_near(fit$theta, expected$theta)
    expect_near(c(deviance(fit), AIC(fit)), c(deviance(expected), AIC(expected)))
  }
  for (link in c("log", "sqrt")) {
    family <- MASS::negative.binomial(1.234567, link)
    fit <- do.call(rapls, list(y ~ z + x, data, family, 6))
    expected <- precise_glm(y ~ z + x, family, data, mustart = data$y + 1)
    expect_near(c(fitted(fit), AIC(fit)), c(fitted(expected), AIC(expected)))
    expect_same_fit(update(fit, data = data), fit)
  }
})

test_that("a tuned fit's shape is the likeliest at its means", {
  data <- toy_outcome("negbin")
  fit <- rapls(y ~ z + x, data, "negbin", tune = TRUE)
  expect_equal(fit$theta, c(MASS::theta.ml(data$y, fitted(fit), limit = 50)), tolerance = 2e-3)
})

test_that("overdispersion names it, and its absence is said", {
  data <- toy_outcome("negbin")
  expect_message(rapls(y ~ x, data, poisson()), "\"negbin\"")
  expect_message(fit <- rapls(event ~ x, data, "negbin", 2), "no overdispersion")
  expect_same_fit(fit, rapls(event ~ x, data, poisson(), 2), 1e-5)
  expect_rapls_error(rapls(-y ~ x, data, "negbin"), "negative")
})
