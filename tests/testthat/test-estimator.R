test_that("without covariates it is partial least squares", {
  skip_if_not_installed("pls")
  gasoline <- pls::gasoline
  peer <- pls::plsr(octane ~ NIR, 10, data = gasoline)
  fit <- rapls(octane ~ fx(NIR, quadrature = 1), gasoline, ncomp = 10)
  for (ncomp in c(1, 4, 10)) {
    expect_equal(slope(fit, ncomp = ncomp), c(coef(peer, ncomp)), tolerance = 1e-7)
    expect_equal(unname(predict(fit, ncomp = ncomp)), unname(fitted(peer)[, 1, ncomp]))
  }
  scores <- predict(fit, type = "scores")
  expect_equal(abs(diag(cor(scores, unclass(peer$scores)))), rep(1, 10))
  peer <- pls::plsr(octane ~ NIR, 10, data = gasoline, method = "oscorespls")
  explained <- c(peer$Yloadings)^2 * colSums(peer$scores^2)
  importance <- sqrt(401 * unclass(peer$loading.weights)^2 %*% explained / sum(explained))
  expect_equal(vip(fit), c(importance), tolerance = 1e-6)
})

test_that("at full rank it is glm(), for every family and link", {
  families <- list(
    gaussian = list(gaussian(), quasi()),
    binomial = list(binomial(), binomial("probit"), binomial("cloglog"), quasibinomial()),
    poisson = list(poisson(), quasipoisson(), quasi("log", "mu")),
    Gamma = list(
      Gamma(),
      Gamma("log"),
      Gamma("identity"),
      quasipoisson("sqrt"),
      gaussian("log"),
      gaussian("inverse")
    )
  )
  for (name in names(families)) {
    data <- toy_data(150, 5, name)
    data$w <- rep_len(1:3, 150)
    data$o <- rep_len(c(0, 0.05), 150)
    for (family in families[[name]]) {
      fit <- suppressMessages(rapls(
        y ~ z + group + offset(o) + fx(x, quadrature = 1),
        data,
        family,
        ncomp = 5,
        penalty = 0,
        weights = w
      ))
      peer <- precise_glm(
        y ~ z + group + offset(o) + x,
        family,
        data,
        weights = w,
        start = c(family$linkfun(mean(data$y)), numeric(8))
      )
      expect_equal(unname(c(coef(fit, "plugin"), slope(fit))), unname(coef(peer)), tolerance = 1e-6)
      for (accessor in c(
        fitted,
        deviance,
        AIC,
        BIC,
        df.residual,
        nobs,
        residuals,
        weights,
        sigma
      )) {
        expect_equal(accessor(fit), accessor(peer), tolerance = 1e-6, ignore_attr = TRUE)
      }
      expect_equal(residuals(fit, "pearson"), residuals(peer, "pearson"), tolerance = 1e-6)
      expect_equal(fit$dispersion, summary(peer)$dispersion, tolerance = 1e-5)
      expect_equal(fit$null.deviance, peer$null.deviance, tolerance = 1e-6)
    }
  }
})

test_that("the fit is a fixed point of the paper's literal formulas", {
  for (family in list(gaussian(), poisson(), binomial(), Gamma("log"))) {
    data <- toy_data(200, family = family$family)
    for (ncomp in 1:3) {
      fit <- rapls(y ~ z + fx(x), data, family, ncomp = ncomp, penalty = 0, inference = "none")
      expect_equal(slope(fit), literal_step(data, family, predict(fit), ncomp), tolerance = 1e-6)
      effect <- data$x %*% (unit_trapezoid(data$x) * slope(fit))
      expect_equal(
        coef(fit, "plugin"),
        coef(precise_glm(y ~ z, family, data, offset = effect)),
        tolerance = 1e-6
      )
    }
  }
})

test_that("a penalised fit is one step from the ridge fit, on wide and on tall data", {
  for (points in c(12, 90)) {
    data <- toy_data(60, points, "binomial")
    ridge <- literal_ridge(data, binomial(), 0.5)
    fit <- rapls(y ~ z + fx(x), data, binomial(), ncomp = 12, penalty = 0.5)
    expect_equal(
      slope(fit, ncomp = 2),
      literal_step(data, binomial(), ridge$eta, 2, 0.5),
      tolerance = 1e-6
    )
    expect_equal(unname(predict(fit)), ridge$eta, tolerance = 1e-5)
  }
})

test_that("the tuned penalty minimises the leave-one-out deviance", {
  for (points in c(12, 90)) {
    for (family in list(gaussian(), poisson())) {
      data <- toy_data(60, points, family$family)
      fit <- rapls(y ~ z + fx(x), data, family, ncomp = 2, penalty = "auto")
      criterion <- function(log_penalty) literal_ridge(data, family, exp(log_penalty))$loo
      best <- optimise(criterion, log(fit$penalty) + c(-4, 4))
      expect_lt(criterion(log(fit$penalty)), 1.005 * best$objective)
    }
  }
})

test_that("the wide and the tall route agree", {
  for (family in c("gaussian", "poisson", "binomial")) {
    data <- toy_data(family = family)
    # Repeating each column ten times at a tenth of the weight leaves every integral as it is.
    data$wide <- data$x[, rep(1:12, 10)]
    tall <- rapls(y ~ z + fx(x, quadrature = 1), data, family)
    wide <- rapls(y ~ z + fx(wide, quadrature = 0.1), data, family)
    expect_equal(wide$path[1:6], tall$path[1:6], tolerance = 1e-6)
    expect_equal(slope(wide), rep(slope(tall), 10), tolerance = 1e-6)
    expect_equal(coef(wide, "plugin"), coef(tall, "plugin"), tolerance = 1e-6)
  }
})

test_that("cross-validation equals separate refits, with the penalty tuned in each", {
  data <- toy_data(family = "poisson")
  folds <- rep_len(1:4, 80)
  for (penalty in list(0, "auto")) {
    fit <- rapls(y ~ z + fx(x), data, poisson(), max_ncomp = 3, folds = folds, penalty = penalty)
    by_hand <- vapply(
      1:4,
      function(fold) {
        trained <- rapls(
          y ~ z + fx(x),
          data[folds != fold, ],
          poisson(),
          ncomp = 3,
          penalty = penalty
        )
        held_out <- data[folds == fold, ]
        vapply(
          0:3,
          function(p) {
            sum(poisson()$dev.resids(held_out$y, predict(trained, held_out, "response", p), 1))
          },
          0
        )
      },
      numeric(4)
    )
    expect_equal(fit$path$cv_deviance, rowSums(by_hand) / 80, tolerance = 1e-4)
    expect_equal(fit$ncomp, which.min(rowSums(by_hand)) - 1)
  }
})

test_that("AIC and BIC along the path are those of each fit, and choose their minimum", {
  for (family in c("gaussian", "poisson", "Gamma")) {
    data <- toy_data(family = family)
    for (select in c("aic", "bic")) {
      fit <- rapls(y ~ z + fx(x), data, family, select = select, max_ncomp = 5)
      expect_equal(fit$ncomp, which.min(fit$path[[select]]) - 1)
    }
    expect_equal(fit$path$aic[1], AIC(glm(y ~ z, family, data)))
    expect_equal(fit$path$bic[5], BIC(update(fit, ncomp = 4)))
  }
})

test_that("a masked array is the matrix of its voxels", {
  data <- toy_images()
  mask <- array(seq_len(120) %% 3 > 0, c(6, 5, 4))
  data$voxels <- matrix(data$x, 40)[, mask]
  fit <- rapls(y ~ z + fx(x, mask = mask), data, ncomp = 3)
  flat <- rapls(y ~ z + fx(voxels, quadrature = 1), data, ncomp = 3)
  expect_equal(slope(fit)[mask], slope(flat))
  expect_equal(is.na(slope(fit)), !mask)
  expect_equal(
    predict(fit, list(z = data$z[3], x = data$x[3, , , ])),
    predict(flat)[3],
    ignore_attr = TRUE
  )
})
