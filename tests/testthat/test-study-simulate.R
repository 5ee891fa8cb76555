test_that("simulated data follow the design's formulas", {
  grid <- seq(0, 1, length.out = 900)
  eigenfunctions <- sqrt(2) * cos(pi * outer(grid, 1:50))
  expected <- list(stated = c(0.2, 0.8), inferred = c(1 / sqrt(5), 0.16), confounded = c(0.97, 0.8))
  for (design in names(expected)) {
    data <- rapls_simulate(8000, scenario = 2, design = design, seed = 1)
    scores <- data$x %*% (trapezoid(grid) * eigenfunctions)
    expect_equal(attr(data, "slope"), drop(eigenfunctions[, 26:50] %*% (-1)^(26:50)))
    expect_equal(apply(scores, 2, var), 1 / sqrt(1:50), tolerance = 0.03)
    noise <- data$y - 0.5 - data$z - scores[, 26:50] %*% (-1)^(26:50)
    expect_equal(c(var(data$z), mean(noise^2)) / expected[[design]], c(1, 1), tolerance = 0.06)
  }
  for (family in c("poisson", "binomial")) {
    data <- rapls_simulate(8000, family, seed = 1)
    effect <- data$x %*% (trapezoid(grid) * eigenfunctions[, 1:25] %*% (-1)^(1:25))
    expect_equal(
      unname(coef(glm(y ~ z + effect, family, data))),
      c(0.5, 1, 2 / 3),
      tolerance = 0.08
    )
  }
})

test_that("simulation obeys `seed`, or set.seed() without one", {
  expect_identical(rapls_simulate(5, seed = 3), rapls_simulate(5, seed = 3))
  expect_false(identical(rapls_simulate(5, seed = 3), rapls_simulate(5, seed = 4)))
  expect_identical(withr::with_seed(1, rapls_simulate(5)), withr::with_seed(1, rapls_simulate(5)))
  expect_false(identical(rapls_simulate(5), rapls_simulate(5)))
  expect_rapls_error(rapls_simulate(5, "Gamma"), "`family`")
})
