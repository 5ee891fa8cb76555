# The paper's calibration, from its formulas.
literal_calibration <- function(fit, data, basis) {
  design <- model.matrix(fit)[, -1]
  weights <- weights(fit, "working")
  zeta <- lm.wfit(cbind(1, matrix(data$x, nrow(design)) %*% basis), design, weights)$residuals
  along <- glm.fit(
    zeta,
    data$y,
    offset = predict(fit),
    family = family(fit),
    start = numeric(ncol(zeta)),
    control = list(epsilon = 1e-13)
  )
  list(
    estimate = coef(fit, "plugin")[-1] + coef(along),
    covariance = solve(crossprod(zeta, weights * zeta))
  )
}

test_that("calibration and Wald's covariance follow the paper, for every family and with factors", {
  for (family in list(gaussian(), binomial("probit"), poisson(), Gamma())) {
    data <- toy_data(150, family = family$family)
    fit <- rapls(y ~ z + group + x, data, family, ncomp = 1, inference = "wald")
    basis <- unit_trapezoid(data$x) * cos(pi * outer(seq(0, 1, length.out = 12), 0:6))
    expected <- literal_calibration(fit, data, basis)
    expect_equal(coef(fit)[-1], expected$estimate, tolerance = 1e-6)
    expect_equal(vcov(fit)[-1, -1], fit$dispersion * expected$covariance, tolerance = 1e-6)
  }
})

test_that("on images the cosines are the products of lowest frequency", {
  data <- toy_images(shape = c(5, 4))
  fit <- rapls(
    y ~ z + group + x,
    data,
    ncomp = 1,
    control = rapls_control(nbasis = 4, calibration = "cosine")
  )
  cosines <- function(size) cos(pi * outer((seq_len(size) - 0.5) / size, 0:1))
  expect_equal(
    coef(fit)[-1],
    literal_calibration(fit, data, kronecker(cosines(4), cosines(5)))$estimate
  )
})

test_that("the learned calibration and its covariance follow their formulas", {
  for (data in list(toy_data(25, 8), toy_images(25, c(6, 6)))) {
    data$y <- data$y + withr::with_seed(2, rnorm(25, sd = abs(data$z)))
    x <- matrix(data$x, 25)
    curves_of <- function(rows) array(x[rows, ], replace(dim(data$x), 1, length(data$y[rows])))
    fit_to <- function(rows, ...) {
      term <- fx(curves_of(rows), quadrature = 1)
      rapls_fit(term, data$y[rows], data$z[rows], ncomp = 3, penalty = 20, ...)
    }
    fit <- fit_to(1:25)
    centred <- scale(x, scale = FALSE)
    leaving <- function(step) {
      ridge <- diag(sum(centred^2) * exp(-3 * step), ncol(x))
      diag(25) - 1 / 25 - centred %*% solve(crossprod(centred) + ridge, t(centred))
    }
    # The vertex of the leave-one-out error, in half steps.
    best_for <- function(values) {
      errors <- sapply(-1:8, function(step) sum((leaving(step) %*% values / diag(leaving(step)))^2))
      best <- which.min(errors[2:9]) + 1
      around <- errors[best + -1:1]
      2 * (best - 2) + max((around[1] - around[3]) / sum(around * c(1, -2, 1)), -1)
    }
    place <- max(best_for(data$z) + 1, best_for(data$y - coef(fit, "plugin")[[2]] * data$z), 0)
    contrast_at <- function(place) {
      zeta <- drop(leaving(place / 2) %*% leaving(place / 2) %*% data$z)
      zeta / sum(zeta * data$z)
    }
    shares <- c(1 - place %% 1, place %% 1)
    contrast <- drop(sapply(floor(place) + 0:1, contrast_at) %*% shares)
    expect_near(coef(fit)[2], sum(contrast * data$y))
    without <- function(row) {
      new <- list(x = curves_of(row), z = data$z[row])
      suppressWarnings(predict(fit_to(-row, inference = "none"), new))
    }
    influence <- contrast * (data$y - sapply(1:25, without))
    expect_near(vcov(fit)[2, 2], max(25 * var(influence), fit$dispersion * sum(contrast^2)))
    for (inference in c("none", "wald")) {
      other <- fit_to(1:25, inference = inference, control = list(calibration = "learned"))
      parts <- c("coefficients", "dispersion", "edf")
      expect_equal(other[parts], fit[parts])
    }
  }
})

test_that("a covariate that the curves contain has no coefficient, and harms no other", {
  for (family in c("gaussian", "cox", "ordinal", "multinomial")) {
    data <- if (family == "gaussian") toy_data(200, 6) else toy_outcome(family, 200)
    data$first <- data$x[, 1]
    without <- rapls(y ~ z + x, data, family)
    expect_warning(fit <- rapls(y ~ z + first + x, data, family), "curves determine.*first")
    expect_equal(unname(is.na(coef(fit))), grepl("first", names(coef(fit))))
    own <- grep("z$", names(coef(fit)), value = TRUE)
    expect_equal(diag(vcov(fit))[own], diag(vcov(without))[own], tolerance = 0.2)
  }
  # The test is of what the rest of the curve adds.
  data$y <- data$first + withr::with_seed(2, rnorm(200))
  expect_lt(rapls_test(rapls(y ~ x, data))$p.value, 0.01)
  fit <- suppressWarnings(rapls(y ~ first + fx(x, quadrature = 1), data))
  rest <- rapls(y ~ first + fx(x[, -1], quadrature = 1), data)
  expect_near(rapls_test(fit)$p.value, rapls_test(rest)$p.value)
})

test_that("the coding of a factor changes no test", {
  data <- toy_data()
  data$x[, 3] <- data$x[, 3] + 2 * (data$group == "b")
  fit <- rapls(y ~ z + group + x, data, ncomp = 1)
  data$group <- relevel(data$group, "c")
  expect_equal(anova(update(fit)), anova(fit), tolerance = 1e-5)
})

test_that("a Cox model's confounded covariate has no bias from the rows' observed weights", {
  data <- noisy_walks(toy_data(150, 100))
  effect <- c(scale(rowMeans(data$x[, 70:90])))
  withr::local_seed(2)
  errors <- replicate(100, {
    data$z <- 0.8 * effect + 0.6 * rnorm(150)
    data$y <- survival::Surv(rexp(150, exp(data$z / 2 + effect)), rep(1, 150))
    table <- coef(summary(rapls(y ~ z + x, data)))
    (table[1] - 0.5) / table[2]
  })
  expect_lt(abs(mean(errors)), 0.3)
  expect_lt(sd(errors), 1.15)
})

test_that("on wide, noisy curves, standard errors are of the order of the true model's", {
  skip_without("nnet")
  for (seed in 1:6) {
    withr::local_seed(seed)
    data <- data.frame(z = rnorm(100), signal = rnorm(100))
    data$x <- matrix(rnorm(100 * 600), 100)
    data$x[, 1:40] <- data$x[, 1:40] + data$signal
    data$x[, 41:80] <- data$x[, 41:80] + data$z / 3
    utilities <- outer(2 * data$signal, c(0, 1, -1)) - log(rexp(300))
    for (classes in 2:3) {
      data$y <- factor(max.col(utilities[, seq_len(classes)]))
      fit <- rapls(y ~ z + x, data, if (classes == 2) "binomial" else "multinomial")
      true_model <- nnet::multinom(y ~ z + signal, data, trace = FALSE)
      errors_of <- function(model) sqrt(diag(vcov(model))[grep("z$", colnames(vcov(model)))])
      expect_lt(max(errors_of(fit) / errors_of(true_model)), 10)
    }
  }
})
