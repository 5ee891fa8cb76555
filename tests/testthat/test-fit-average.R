tuned <- function(...) {
  call <- match.call()
  call[[1]] <- quote(rapls)
  call$tune <- TRUE
  suppressMessages(eval(call, parent.frame()))
}

# The ridge fit in a named metric: its slope, squared size and leave-one-out errors.
literal_metric <- function(data, name, penalty) {
  q <- unit_trapezoid(data$x)
  share <- as.numeric(sub("smooth 1/(\\d+).*|.*", "\\1", name))
  smoother <- function(share) literal_smoother(seq_along(q), share)
  filter <- diag(length(q))
  if (!is.na(share)) {
    filter <- smoother(share)
  }
  if (startsWith(name, "detail")) {
    filter <- filter - smoother(64)
  }
  variances <- function(x) colMeans(scale(x, scale = FALSE)^2)
  own <- variances(data$x %*% t(filter))
  factors <- if (endsWith(name, "standardised")) 1 / (own / weighted.mean(own, q) + 1e-4) else 1
  penalty <- penalty * sum(q * factors * own) / sum(q * variances(data$x))
  design <- cbind(1, data$z, data$x %*% t(filter * sqrt(q * factors)))
  inverse <- solve(crossprod(design) + diag(c(0, 0, rep(penalty, length(q)))), t(design))
  coefficients <- drop(inverse %*% data$y)[-(1:2)]
  hat <- design %*% inverse
  list(
    slope = drop(filter %*% (coefficients * sqrt(factors / q))),
    errors = drop(data$y - hat %*% data$y) / (1 - diag(hat)),
    freedom = sum(diag(hat))
  )
}

test_that("the average is that of ridge fits in the named metrics, by their held-out errors", {
  for (points in c(12, 100)) {
    data <- toy_data(60, points)
    data$x <- data$x * rep(seq(1, 3, length.out = points), each = 60)
    fit <- tuned(y ~ z + x, data)
    members <- Map(literal_metric, list(data), fit$metrics$metric, fit$metrics$penalty)
    average <- function(field) drop(sapply(members, `[[`, field) %*% fit$metrics$weight)
    expect_gt(length(members), 2)
    expect_equal(fit$metrics$cv_deviance, sapply(members, function(one) mean(one$errors^2)))
    expect_equal(fit$path$cv_deviance[2], mean(average("errors")^2))
    expect_equal(fit$path$cv_deviance[1], mean(rstandard(lm(y ~ z, data), type = "predictive")^2))
    expect_equal(fit$edf, average("freedom"))
    expect_equal(slope(fit), average("slope"), tolerance = 0.02)
    expect_equal(
      summary(fit)$held_out[["r_squared"]],
      1 - sum(average("errors")^2) / fit$null.deviance
    )
  }
})

test_that("it is one linear model for every family, with several terms, and in its scores", {
  for (family in c("gaussian", "binomial", "poisson", "Gamma")) {
    data <- toy_data(70, 30, family)
    data$picture <- I(toy_images(70, c(6, 5, 4), seed = 2)$x + data$x[, 1])
    fit <- tuned(y ~ z + x + picture, data, family)
    expect_near(predict(fit), by_hand(fit, cbind(1, data$z), data$x, data$picture))
    expect_near(predict(fit, data), predict(fit))
    expect_near(predict(rapls_strip(fit), data), predict(fit))
    effect <- predict(fit, data, "scores")
    expect_near(effect, predict(fit, type = "scores"))
    expect_near(
      predict(fit),
      precise_glm(y ~ z, family, data, offset = c(effect))$linear.predictors
    )
    expect_near(predict(fit, data, ncomp = 0), precise_glm(y ~ z, family, data)$linear.predictors)
  }
  expect_near(vip(fit), abs(slope(fit)) / sqrt(sum(unit_trapezoid(data$x) * slope(fit)^2)))
})

test_that("files, masks, gaps and groups give the fit of the same values", {
  cohort <- local_cohort()
  Map(write_image, asplit(cohort$x, 1), cohort$path, list(diag(4)))
  mask <- slice.index(cohort$x[1, , , ], 1) != 2
  from_files <- tuned(y ~ z + fx(images(path), mask = mask, quadrature = 1), cohort)
  expect_equal(
    c(slope(from_files)),
    c(slope(tuned(y ~ z + fx(x, mask = mask), cohort))),
    tolerance = 1e-5
  )
  data <- toy_data()
  data$holed <- replace(data$x, cbind(1:10, 5), NA)
  data$x[1:10, 5] <- (data$x[1:10, 4] + data$x[1:10, 6]) / 2
  expect_same_fit(tuned(y ~ fx(holed, gaps = "interpolate"), data), tuned(y ~ x, data))
  fit <- tuned(y ~ group * fx(x), data)
  expect_near(predict(fit, data), predict(fit))
})

test_that("units, order, copies, the weights' scale and midnight change nothing", {
  for (family in c("gaussian", "quasibinomial")) {
    data <- toy_study(60, 24, sub("quasi", "", family))
    fit <- tuned(y ~ z + fx(x, cyclic = TRUE), data, family)
    others <- list(
      tuned(y ~ z + fx(1e6 * x + 1e7, 1:24, cyclic = TRUE), data, family),
      tuned(y ~ z + fx(x[, c(8:24, 1:7)], cyclic = TRUE), data[60:1, ], family),
      tuned(y ~ z + fx(x, cyclic = TRUE), data[rep(1:60, 3), ], family, cluster = id),
      tuned(y ~ z + fx(x, cyclic = TRUE), data, family, weights = rep(1e3, 60))
    )
    for (other in others) {
      expect_equal(predict(other, data), predict(fit), tolerance = 1e-3)
      expect_equal(coef(summary(other))[2, ], coef(summary(fit))[2, ], tolerance = 1e-3)
    }
  }
})

test_that("what the user gives is kept, and what cannot be is refused", {
  data <- toy_data(60, 30)
  expect_equal(unique(tuned(y ~ z + x, data, ncomp = 2)$metrics$ncomp), 2)
  expect_equal(tuned(y ~ z + x, data, max_ncomp = 1)$ncomp, 1)
  expect_same_fit(tuned(y ~ z + x, data, ncomp = 0), lm(y ~ z, data))
  for (smooth in c(0, 0.1)) {
    fit <- tuned(y ~ z + fx(x, smooth = smooth), data, penalty = 0.5, folds = 5)
    plain <- rapls(y ~ z + fx(x, smooth = smooth), data, penalty = 0.5, folds = 5)
    expect_setequal(fit$metrics$metric, c("as given", "standardised"))
    expect_equal(c(fit$penalty, fit$metrics$penalty), rep(0.5, 3))
    expect_equal(
      fit$metrics$cv_deviance[fit$metrics$metric == "as given"],
      min(plain$path$cv_deviance)
    )
  }
  fit <- tuned(y ~ z + x, data)
  expect_same_fit(tuned(y ~ z + fx(x, smooth = "auto"), data), fit)
  by_fold <- tuned(y ~ z + x, data, folds = rep(1:4, 15))
  expect_equal(
    by_fold$path$cv_deviance[1],
    rapls(y ~ z + x, data, folds = rep(1:4, 15))$path$cv_deviance[1]
  )
  expect_rapls_error(tuned(y ~ fx(x, sparsity = 0.1), data), "`sparsity` cannot go with")
  expect_rapls_error(rapls(y ~ x, data, tune = "yes"), "`tune`")
  expect_rapls_error(tuned(y ~ group + x, data, cluster = group), "Take that covariate out")
  expect_rapls_error(slope(tuned(y ~ z + x, data, ncomp = 3), ncomp = 2), "only its own and 0")
})

test_that("a weak term is found beside a strong one, and a useless one is not", {
  data <- toy_data(150, 20)
  data$weak <- toy_data(150, 20, seed = 2)$x
  data$noise <- toy_data(150, 20, seed = 3)$x
  data$y <- data$y / 10 + 20 * data$x[, 3] + rowMeans(data$weak)
  fit <- tuned(y ~ z + x + weak + noise, data)
  expect_equal(slope(fit, "weak")[2:19], rep(0.95, 18), tolerance = 0.1)
  expect_lt(sd(data$noise %*% slope(fit, "noise")), 0.02 * sd(data$weak %*% slope(fit, "weak")))
})

test_that("cross-validation tunes on each training part alone", {
  data <- cbind(toy_data(60, 20, "binomial"), fold = 1:3)
  alone <- predict(tuned(y ~ z + x, data[data$fold != 2, ], binomial()), data[data$fold == 2, ])
  held_out <- rapls_cv(y ~ z + x, data, family = binomial(), tune = TRUE, folds = fold)
  expect_equal(held_out$link[data$fold == 2], alone, tolerance = 1e-4)
  compared <- rapls_compare(y ~ z + x, data, binomial(), c("rapls", "tuned"), folds = fold)
  expect_equal(compared$link[, "tuned"], held_out$link)
})

test_that("it prints what it chose, and plots", {
  fit <- tuned(y ~ z + x, toy_data(family = "binomial"), binomial())
  expect_snapshot(summary(fit), cran = TRUE)
  expect_equal(drawn(plot(fit, "selection"), "C_segments")[[1]][[3]], fit$metrics$weight)
})

test_that("on real data it is within 3% of the best of five other packages", {
  for (name in c("tecator", "dti", "phoneme", "medfly")) {
    model <- shared_models[[name]]
    data <- read_shared("data", paste0(name, ".rds"))
    held_out <- suppressMessages(rapls_cv(
      model[[1]],
      data,
      family = model[[2]],
      tune = TRUE,
      folds = fold
    ))
    expect_lt(summary(held_out)$deviance[1], 1.03 * model$best)
  }
})
