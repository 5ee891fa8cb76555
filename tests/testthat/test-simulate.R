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

errors_of <- function(data, slope, alpha) {
  c(sum(unit_trapezoid(data$x) * (slope - attr(data, "slope"))^2), (alpha - 1)^2)
}

test_that("a study's first replicate is rapls() and principal components on rapls_simulate()", {
  for (family in c("gaussian", "poisson")) {
    study <- rapls_study(
      150,
      family,
      methods = c("rapls", "fpcr", "rapls_random"),
      replicates = 1,
      seed = 7,
      fve = 0.9
    )
    scored <- unname(as.matrix(study[c("ise_slope", "sq_error_alpha")]))
    data <- rapls_simulate(150, family, seed = 7)
    fit <- rapls(y ~ z + x, data, family, select = "aic")
    expect_equal(scored[1, ], errors_of(data, slope(fit), coef(fit)[["z"]]))
    expect_equal(scored[3, ], scored[1, ], tolerance = 1e-4)
    root <- sqrt(unit_trapezoid(data$x))
    pca <- prcomp(sweep(data$x, 2, root, `*`))
    most <- which(cumsum(pca$sdev^2) >= 0.9 * sum(pca$sdev^2))[1]
    fits <- lapply(seq_len(most), function(size) precise_glm(y ~ z + pca$x[, 1:size], family, data))
    best <- coef(fits[[which.min(vapply(fits, AIC, 0))]])
    expect_equal(
      scored[2, ],
      errors_of(data, pca$rotation[, seq_len(length(best) - 2)] %*% best[-(1:2)] / root, best[[2]])
    )
  }
})

small_study <- function(...) {
  study <- rapls_study(
    c(60, 80),
    scenario = 1:2,
    methods = c("rapls", "fpcr"),
    replicates = 3,
    seed = 1,
    ...
  )
  study[names(study) != "seconds"]
}

test_that("a study does not depend on its threads or workers", {
  expected <- small_study(control = rapls_control(threads = 1))
  expect_identical(small_study(control = rapls_control(threads = 2)), expected)
  local_workers()
  expect_identical(small_study(), expected)
})

test_that("summaries hold means and Monte Carlo errors, and count failures", {
  study <- rapls_study(c(60, 80), replicates = 6, seed = 1)
  study$error[1] <- "failed"
  table <- summary(study)
  expect_equal(table$mse_slope, c(mean(study$ise_slope[2:6]), mean(study$ise_slope[7:12])))
  expect_equal(table$mc_error_alpha[2], sd(study$sq_error_alpha[7:12]) / sqrt(6))
  expect_output(print(table), "5 of 6.*rapls by rapls")
  withr::local_pdf(NULL)
  expect_silent(plot(study, "alpha"))
})

test_that("replicates of a lost worker are recorded as failed", {
  skip_on_os("windows")
  local_workers()
  lose_a_worker()
  expect_warning(study <- rapls_study(60, replicates = 4, seed = 1), class = "rapls_warning_study")
  expect_equal(study$replicate, 1:4)
  expect_equal(is.na(study$ise_slope), !is.na(study$error))
})
