test_that("repeating every row, with `cluster`, changes nothing", {
  for (family in c("gaussian", "binomial", "poisson")) {
    data <- toy_study(60, 40, family)
    data$picture <- I(array(data$x, c(60, 8, 5)))
    copies <- as.list(data[rep(1:60, 4), c("y", "z", "x", "id")])
    copies$picture <- array(copies$x, c(240, 8, 5))
    for (formula in c(
      y ~ z + x,
      y ~ x,
      y ~ z + picture,
      y ~ z + fx(x, smooth = "auto", sparsity = "auto")
    )) {
      once <- suppressMessages(rapls(formula, data, family))
      repeated <- suppressMessages(rapls(formula, copies, family, cluster = id))
      expect_equal(repeated$ncomp, once$ncomp)
      expect_equal(repeated$penalty, 4 * once$penalty, tolerance = 1e-3)
      expect_equal(predict(repeated, data), predict(once), tolerance = 1e-4)
      expect_equal(coef(summary(repeated)), coef(summary(once)), tolerance = 1e-3)
    }
  }
})

test_that("the jackknife leaves out each cluster", {
  data <- toy_visits(30)
  fit_to <- function(data, ...) {
    rapls(y ~ z + x, data, ncomp = 2, penalty = 1, control = list(nbasis = 3), ...)
  }
  fit <- fit_to(data, cluster = data$id)
  refits <- vapply(
    1:30,
    function(id) coef(fit_to(data[data$id != id, ], inference = "none"))[["z"]],
    0
  )
  expect_equal(vcov(fit)[2, 2], var(refits) * 29^2 / 30, tolerance = 1e-6)
  expect_equal(
    diff(confint(fit)[2, ]),
    2 * qt(0.975, 29) * sqrt(vcov(fit)[2, 2]),
    ignore_attr = TRUE
  )
  expect_output(print(fit), "30 clusters \\(81 rows\\)")
  expect_equal(rapls(y ~ x, data, cluster = id, control = list(groups = 25))$inference$groups, 25)
  expect_identical(AIC(fit), NA_real_)
})

test_that("the tuned penalty minimises the error of leaving each cluster out", {
  for (points in c(3, 100)) {
    data <- toy_visits(20, points)
    data$w <- rep_len(c(1, 2, 0.5, 0), nrow(data))
    design <- cbind(1, data$z, data$x)
    criterion <- function(log_penalty) {
      error <- function(is_out) {
        weights <- data$w * !is_out
        ridge <- diag(c(0, 0, rep(exp(log_penalty), points)))
        slope <- solve(
          crossprod(design, weights * design) + ridge,
          crossprod(design, weights * data$y)
        )
        sum((data$w * (data$y - design %*% slope)^2)[is_out])
      }
      sum(apply(outer(data$id, 1:20, `==`), 2, error))
    }
    fit <- rapls(
      y ~ z + fx(x, quadrature = 1),
      data,
      ncomp = 2,
      penalty = "auto",
      weights = w,
      cluster = id
    )
    expect_lt(criterion(log(fit$penalty)), 1.005 * optimise(criterion, c(-5, 12))$objective)
  }
})

test_that("clusters larger than the curves' rank are left out alike", {
  data <- toy_data(120, 3)
  data$id <- rep(1:6, 20)
  design <- cbind(1, data$x)
  criterion <- function(log_penalty) {
    error <- function(id) {
      kept <- data$id != id
      slope <- solve(
        crossprod(design[kept, ]) + diag(c(0, rep(exp(log_penalty), 3))),
        crossprod(design[kept, ], data$y[kept])
      )
      sum((data$y - design %*% slope)[!kept]^2)
    }
    sum(vapply(1:6, error, 0))
  }
  fit <- rapls(y ~ fx(x, quadrature = 1), data, ncomp = 2, penalty = "auto", cluster = id)
  expect_lt(criterion(log(fit$penalty)), 1.005 * optimise(criterion, c(-5, 10))$objective)
})

test_that("clusters stay together in every fold, and can be given in three ways", {
  data <- toy_visits()
  fit <- rapls(y ~ z + x, data, cluster = id)
  expect_equal(nrow(unique(cbind(fit$folds, data$id))), 20)
  expect_equal(vcov(rapls(y ~ z + x + cluster(id), data)), vcov(fit))
  expect_equal(vcov(rapls_fit(data$x, data$y, data$z, cluster = letters[data$id])), vcov(fit))
  expect_equal(vcov(update(fit, data = data[rev(seq_along(data$y)), ])), vcov(fit))
  expect_equal(predict(rapls(y ~ z + x + cluster(id), data), data[c("z", "x")]), fitted(fit))
  held_out <- rapls_cv(y ~ z + x, data, folds = "loo", cluster = id)
  expect_near(
    held_out$link[data$id == 4],
    predict(update(fit, subset = id != 4), data[data$id == 4, ])
  )
  errors <- (data$y - held_out$link)^2
  expect_equal(
    summary(held_out)$deviance_se[1],
    sqrt(20 * var(c(rowsum(errors - mean(errors), data$id)))) / 55
  )
  expect_output(print(held_out), "Leave-one-out cross-validation of 20 clusters")
})

test_that("what cannot allow for clusters is refused", {
  data <- toy_visits()
  expect_rapls_error(
    rapls(y ~ x, data, cluster = id, folds = rep_len(1:3, 55)),
    "splits the cluster \"2\""
  )
  expect_rapls_error(rapls(y ~ x, data, cluster = id, select = "aic"), "independent.*\"cv\"")
  expect_rapls_error(rapls(y ~ x, data, cluster = id, inference = "wald"), "\"jackknife\"")
  expect_rapls_error(rapls(y ~ x + cluster(id), data, cluster = id), "twice")
  expect_rapls_error(rapls(y ~ x + z:cluster(id), data), "on its own")
  expect_rapls_error(rapls(y ~ x, data, cluster = 0 * id), "one cluster")
  expect_rapls_error(rapls(y ~ x, data, cluster = 1:3), "cluster")
  data$id[2] <- NA
  expect_output(print(rapls(y ~ x, data, cluster = id)), "1 in cluster")
})

toy_survey <- function() {
  data <- toy_data(240, 4)
  data$stratum <- rep(1:8, each = 30)
  data$psu <- ifelse(data$stratum < 3, rep_len(1:3, 240), rep_len(1:2, 240))
  data$w <- 100 * (1 + data$stratum %% 3 + (data$z > 0))
  data$y <- data$y + sin(data$stratum) + 0.3 * cos(data$stratum * data$psu) * data$z
  data
}

test_that("strata give the stratified jackknife, with the design's degrees of freedom", {
  data <- toy_survey()
  for (sparsity in c(0, 0.3)) {
    fit_with <- function(weights, ...) {
      rapls(
        y ~ z + fx(x, sparsity = sparsity),
        cbind(data, weights),
        ncomp = 2,
        penalty = 50,
        weights = weights,
        control = list(nbasis = 2),
        ...
      )
    }
    fit <- fit_with(data$w, cluster = data$psu, strata = data$stratum)
    of_stratum <- function(stratum) {
      is_in <- data$stratum == stratum
      size <- max(data$psu[is_in])
      without <- function(psu) data$w * ifelse(is_in, (data$psu != psu) * size / (size - 1), 1)
      refit <- function(psu) coef(fit_with(without(psu), inference = "none"))[["z"]]
      var(vapply(seq_len(size), refit, 0)) * (size - 1)^2 / size
    }
    expect_equal(vcov(fit)[2, 2], sum(vapply(1:8, of_stratum, 0)), tolerance = 1e-5)
  }
  expect_equal(fit$inference$df, 18 - 8)
  expect_output(print(rapls_strip(fit)), "18 clusters in 8 strata")
})

test_that("a stratum of one cluster is merged, with a message", {
  data <- toy_survey()
  fit_with <- function(strata) {
    rapls(y ~ z + x, cbind(data, strata), ncomp = 2, cluster = paste(stratum, psu), strata = strata)
  }
  data$psu[data$stratum == 4] <- 1
  expect_message(fit <- fit_with(data$stratum), "\"4\" and \"5\" count as one")
  expect_equal(vcov(fit), vcov(fit_with(replace(data$stratum, data$stratum == 5, 4))))
  data$psu[data$stratum == 7] <- 1
  expect_message(fit_with(data$stratum), "\"4\" and \"7\" count as one")
  expect_equal(rapls(y ~ x, data, strata = stratum)$inference$df, nrow(data) - 8)
})

test_that("the scale of the weights changes no tuned choice", {
  for (family in list(gaussian(), quasibinomial())) {
    data <- toy_data(80, 40, sub("quasi", "", family$family))
    data$w <- rep_len(1:3, 80)
    fits <- lapply(c(1, 1e-3, 1e4), function(scale) {
      rapls(
        y ~ z + fx(x, smooth = "auto", sparsity = "auto"),
        transform(data, w = scale * w),
        family,
        weights = w
      )
    })
    for (fit in fits[-1]) {
      expect_equal(
        fit$predictors[[1]][c("smooth", "sparsity")],
        fits[[1]]$predictors[[1]][c("smooth", "sparsity")]
      )
      expect_equal(coef(summary(fit)), coef(summary(fits[[1]])), tolerance = 1e-4)
    }
  }
})

test_that("near the usual levels, the clustered test agrees with flipping the clusters' signs", {
  for (points in c(6, 100)) {
    data <- toy_visits(40, points)
    data$y <- withr::with_seed(3, rnorm(40))[data$id] + 0.5 * data$y
    remove_z <- function(values) qr.resid(qr(cbind(1, data$z)), values)
    parts <- rowsum(remove_z(data$y) * remove_z(data$x), data$id)
    flipped <- rowSums(
      (withr::with_seed(1, matrix(sample(c(-1, 1), 8e5, TRUE), ncol = 40)) %*% parts)^2
    )
    test <- rapls_test(rapls(y ~ z + fx(x, quadrature = 1), data, ncomp = 0, cluster = id))
    expect_lt(abs(test$p.value - mean(flipped >= sum(colSums(parts)^2) * 38 / 40)), 0.03)
  }
})

test_that("on real studies at full rank, the errors are those of survey and sandwich", {
  skip_without("survey", "sandwich")
  nhanes <- read_shared("league", "nhanes_activity12.rds")
  design <- survey::svydesign(
    ~psu,
    strata = ~stratum,
    weights = ~weight,
    data = nhanes,
    nest = TRUE
  )
  for (model in list(
    list(bmi ~ age + sex + x, gaussian()),
    list(status ~ age + sex + bmi + x, quasibinomial())
  )) {
    fit <- rapls(
      model[[1]],
      nhanes,
      model[[2]],
      ncomp = 12,
      penalty = 0,
      weights = weight,
      cluster = psu,
      strata = stratum
    )
    peer <- survey::svyglm(model[[1]], design, family = model[[2]])
    expect_lt(max(abs(sqrt(diag(vcov(fit))) / survey::SE(peer)[names(coef(fit))] - 1)), 0.07)
    expect_equal(fit$inference$df, survey::degf(design))
  }
  dti <- read_shared("league", "dti_visits_cca.rds")
  dti$x <- dti$x[, round(seq(1, 93, length.out = 10))]
  fit <- rapls(y ~ sex + years + x, dti, ncomp = 10, cluster = id)
  peer <- sandwich::vcovCL(lm(y ~ sex + years + x, dti), dti$id, type = "HC3")
  expect_lt(max(abs(sqrt(diag(vcov(fit)) / diag(peer)[1:3]) - 1)), 0.15)
})
