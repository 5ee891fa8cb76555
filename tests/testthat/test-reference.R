test_that("the reference fits, calibrations and standard errors are reproduced", {
  for (reference in read_shared("reference", "fits.rds")) {
    formula <- shared_models[[reference$data]][[1]]
    if (reference$data == "tecator") {
      formula <- update(formula, . ~ protein + .)
    }
    family <- if (reference$family == "poisson") "quasipoisson" else reference$family
    fit <- rapls(
      formula,
      read_shared("data", paste0(reference$data, ".rds")),
      family,
      ncomp = reference$ncomp,
      penalty = reference$penalty,
      inference = "wald",
      control = rapls_control(nbasis = 8)
    )
    expect_lt(max(abs(predict(fit) - reference$eta)), 1e-6 * sd(reference$eta))
    expect_equal(slope(fit), c(reference$slope), tolerance = 1e-6, ignore_attr = TRUE)
    expect_equal(coef(fit, "plugin"), reference$alpha, tolerance = 1e-6, ignore_attr = TRUE)
    if (!is.null(reference$alpha_calibrated)) {
      expect_lt(abs(coef(fit)[2] - reference$alpha_calibrated), 1e-6)
      expect_lt(abs(sqrt(vcov(fit)[2, 2] / fit$dispersion) - reference$se_at_unit_dispersion), 1e-6)
    }
  }
})

test_that("the default call converges on real data, and predicts about as well as the best peer", {
  for (name in names(shared_models)) {
    model <- shared_models[[name]]
    data <- read_shared("data", paste0(name, ".rds"))
    expect_warning(fit <- suppressMessages(rapls(model[[1]], data, model[[2]])), NA)
    expect_true(fit$converged && all(is.finite(c(coef(fit), vcov(fit), slope(fit)))))
    data <- data[names(fitted(fit)), ]
    deviance <- vapply(
      split(seq_len(nrow(data)), data$fold),
      function(rows) {
        trained <- suppressMessages(rapls(
          model[[1]],
          data[-rows, ],
          model[[2]],
          inference = "none"
        ))
        sum(fit$family$dev.resids(fit$y[rows], predict(trained, data[rows, ], "response"), 1))
      },
      0
    )
    expect_lt(sum(deviance) / nrow(data), 1.15 * model$best)
  }
})
