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
    fit <- rapls(y ~ z + x, data, family, select = "aic", inference = "wald")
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
