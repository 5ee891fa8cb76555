test_that("the reference fits, calibrations and standard errors are reproduced", {
  for (reference in read_shared("reference", "fits.rds")) {
    formula <- shared_models[[reference$data]][[1]]
    if (reference$data == "tecator") {
      formula <- update(formula, . ~ protein + .)
    }
    family <- if (reference$family == "poisson") "quasipoisson" else reference$family
    data <- read_shared("data", paste0(reference$data, ".rds"))
    fit <- rapls(
      formula,
      data[complete.cases(data[intersect(all.vars(formula), names(data))]), ],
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

# The held-out deviance over the data's own folds, relative to the best peer's.
relative_deviance <- function(name, smooth = 0, penalty = NULL) {
  model <- shared_models[[name]]
  data <- read_shared("data", paste0(name, ".rds"))
  held_out <- suppressMessages(rapls_cv(
    with_option(model[[1]], "smooth", smooth),
    data,
    model[[2]],
    penalty = penalty,
    folds = data$fold
  ))
  summary(held_out)$deviance[1] / model$best
}

with_option <- function(formula, name, value) {
  position <- if (identical(formula[[3]][[1]], quote(fx))) 3 else c(3, 3)
  formula[[position]][[name]] <- value
  formula
}

test_that("the default call converges on real data, and predicts about as well as the best peer", {
  for (name in names(shared_models)) {
    model <- shared_models[[name]]
    data <- read_shared("data", paste0(name, ".rds"))
    expect_warning(fit <- suppressMessages(rapls(model[[1]], data, model[[2]])), NA)
    expect_true(fit$converged && all(is.finite(c(coef(fit), vcov(fit), slope(fit)))))
    expect_lt(relative_deviance(name), 1.15)
  }
})

test_that("with tuned smoothing and penalty, it predicts as well as the best peers on average", {
  ratios <- vapply(names(shared_models), relative_deviance, 0, smooth = "auto", penalty = "auto")
  expect_lte(mean(log(ratios)), 0)
  expect_lte(max(ratios), 1.08)
})

test_that("two curves with gaps use every subject", {
  dti <- read_shared("data", "dti.rds")
  for (gaps in c("interpolate", "pace")) {
    fit <- suppressMessages(rapls(
      case ~ sex + fx(cca, gaps = gaps) + fx(rcst, gaps = gaps),
      dti,
      binomial(),
      folds = 3
    ))
    expect_equal(nobs(fit), 142)
    expect_equal(suppressMessages(predict(fit, dti)), predict(fit))
  }
})
