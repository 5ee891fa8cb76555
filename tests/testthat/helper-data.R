# Small data sets, and plain R versions of the formulas that the package must agree with.

# Rough curves with a smooth slope, a covariate that is correlated with them, and a factor.
toy_data <- function(n = 80, points = 12, family = "gaussian", seed = 1) {
  withr::local_seed(seed)
  x <- matrix(rnorm(n * points), n) + outer(rnorm(n), sin(seq(0, 3, length.out = points)))
  data <- data.frame(z = rnorm(n) + 0.5 * x[, 2], group = factor(rep_len(c("a", "b", "c"), n)))
  eta <- 0.3 + 0.4 * data$z + drop(x %*% cos(seq(0, 2, length.out = points))) / points
  data$y <- switch(
    family,
    gaussian = eta + rnorm(n, sd = 0.3),
    binomial = rbinom(n, 1, plogis(eta)),
    poisson = rpois(n, exp(eta + 1)),
    Gamma = rgamma(n, shape = 20, rate = 20 * (1 + 0.15 * eta))
  )
  data$x <- x
  data
}

# Curves of full rank, whose variance falls slowly.
noisy_walks <- function(data) {
  withr::local_seed(1)
  data$x <- data$x + t(apply(matrix(rnorm(length(data$x)), nrow(data)), 1, cumsum)) / 4
  data
}

toy_images <- function(n = 40, shape = c(6, 5, 4), seed = 1) {
  data <- as.list(toy_data(n, prod(shape), seed = seed))
  dim(data$x) <- c(n, shape)
  data
}

trapezoid <- function(grid) (c(diff(grid), 0) + c(0, diff(grid))) / 2

unit_trapezoid <- function(x) trapezoid(seq(0, 1, length.out = ncol(x)))

precise_glm <- function(...) {
  call <- match.call()
  call[[1]] <- quote(glm)
  call$control <- quote(glm.control(1e-13, 200))
  eval(call, parent.frame())
}

# Steps 1 and 2 at `eta`, through the paper's moment matrix H.
literal_step <- function(data, family, eta, ncomp, penalty = 0) {
  q <- unit_trapezoid(data$x)
  mean <- family$linkinv(eta)
  w <- family$mu.eta(eta)^2 / family$variance(mean)
  remove_z <- function(values) lm.wfit(cbind(1, data$z), values, w)$residuals
  x <- remove_z(data$x)
  response <- remove_z(eta + (data$y - mean) / family$mu.eta(eta))
  powers <- crossprod(x, w * response)
  for (j in seq_len(ncomp)) {
    powers <- cbind(powers, crossprod(x, w * x %*% (q * powers[, j])))
  }
  basis <- powers[, seq_len(ncomp), drop = FALSE]
  moments <- crossprod(powers[, -1, drop = FALSE] + penalty * basis, q * basis)
  sizes <- sqrt(diag(moments))
  gamma <- solve(moments / outer(sizes, sizes), crossprod(basis, q * powers[, 1]) / sizes) / sizes
  drop(basis %*% gamma)
}

# The ridge GLM by IRLS: its linear predictor, and its approximate leave-one-out deviance.
literal_ridge <- function(data, family, penalty) {
  design <- cbind(1, data$z, sweep(data$x, 2, sqrt(unit_trapezoid(data$x)), `*`))
  ridge <- diag(c(0, 0, rep(penalty, ncol(data$x))))
  eta <- rep(family$linkfun(mean(data$y)), nrow(design))
  for (step in 1:40) {
    w <- family$mu.eta(eta)^2 / family$variance(family$linkinv(eta))
    response <- eta + (data$y - family$linkinv(eta)) / family$mu.eta(eta)
    hat <- design %*% solve(crossprod(design, w * design) + ridge, t(w * design))
    eta <- drop(hat %*% response)
  }
  left_out <- eta - (response - eta) * diag(hat) / (1 - diag(hat))
  list(eta = eta, loo = sum(family$dev.resids(data$y, family$linkinv(left_out), 1)))
}

expect_same_fit <- function(fit, other, tolerance = 1e-7) {
  testthat::expect_equal(unname(fitted(fit)), unname(fitted(other)), tolerance = tolerance)
}

expect_rapls_error <- function(code, pattern = NULL) {
  testthat::expect_error(code, pattern, class = "rapls_error")
}

# Runs `code` in a new R process, which sees the same libraries.
in_new_process <- function(code, ...) {
  testthat::skip_if_not_installed("callr")
  environment(code) <- globalenv()
  callr::r(code, list(...), timeout = 120)
}

# Real data and reference fits are not part of the package. They sit beside a checkout, or where
# RAPLS_SHARED points.
read_shared <- function(..., read = readRDS) {
  folder <- Sys.getenv("RAPLS_SHARED", testthat::test_path("..", "..", "..", "shared"))
  testthat::skip_if_not(file.exists(file.path(folder, ...)), "the shared data are absent")
  read(file.path(folder, ...))
}

shared_models <- list(
  tecator = list(
    fat ~ fx(spectrum, grid = seq(850, 1050, length.out = 100)),
    "gaussian",
    best = 7.272
  ),
  dti = list(case ~ sex + fx(cca), "binomial", best = 0.972),
  phoneme = list(sound ~ fx(periodogram, grid = 1:150), "binomial", best = 0.737),
  medfly = list(remaining ~ fx(eggs, grid = 1:25), "poisson", best = 238.9),
  eeg = list(alcoholic ~ fx(image, quadrature = 1), "binomial", best = 1.058)
)

# What `code` prints in a new R process, started after the shell commands `limits`.
run_limited <- function(limits, code) {
  script <- withr::local_tempfile(lines = deparse(code))
  withr::local_envvar(
    R_LIBS = paste(.libPaths(), collapse = .Platform$path.sep),
    R_TESTS = "",
    OPENBLAS_NUM_THREADS = "1"
  )
  system(
    paste(limits, ";", shQuote(file.path(R.home("bin"), "Rscript")), shQuote(script)),
    intern = TRUE
  )
}

# toy_data() with ids, and the same curves as a long table.
toy_study <- function(n = 30, points = 12, ...) {
  data <- toy_data(n, points, ...)
  data$id <- paste0("s", seq_len(n))
  data
}

long_form <- function(x, grid = seq_len(ncol(x)), id = paste0("s", seq_len(nrow(x)))) {
  data.frame(id = id[c(row(x))], day = grid[c(col(x))], value = c(x))
}

expect_near <- function(actual, expected) {
  testthat::expect_equal(unname(c(actual)), unname(c(expected)), tolerance = 1e-6)
}

skip_without <- function(...) lapply(c(...), testthat::skip_if_not_installed)

# One to five visits of each subject, whose curves and outcomes are correlated.
toy_visits <- function(subjects = 20, points = 6, family = "gaussian") {
  id <- rep(seq_len(subjects), rep_len(c(1, 3, 2, 5), subjects))
  own <- toy_data(subjects, points, family, seed = 2)[id, ]
  data <- toy_data(length(id), points, family)
  data$x <- own$x + 0.5 * data$x
  data$y <- if (family == "gaussian") own$y + 0.5 * data$y else ifelse(data$z > 1, data$y, own$y)
  cbind(data, id = id)
}

# (M + h^2 L)^-1 M, for a bandwidth of one `share`-th of the domain.
literal_smoother <- function(grid, share, period = NULL) {
  steps <- c(diff(sort(grid)), if (!is.null(period)) period - diff(range(grid)))
  points <- diag(length(grid))[c(order(grid), if (!is.null(period)) which.min(grid)), ]
  links <- diff(points)
  masses <- diag(colSums(abs(links) * steps) / 2)
  solve(masses + (sum(steps) / share)^2 * crossprod(links / sqrt(steps)), masses)
}

by_hand <- function(fit, design, ...) {
  effect <- function(x, term) {
    matrix(x, nrow(design)) %*% (fit$predictors[[term]]$quadrature * c(slope(fit, term)))
  }
  c(design %*% coef(fit, "plugin") + Reduce(`+`, Map(effect, list(...), seq_len(...length()))))
}

# toy_data() with an outcome `y` of one of the further families. Times are tied, and entry is
# delayed.
toy_outcome <- function(family, n = 120, points = 6, seed = 1) {
  data <- toy_data(n, points, seed = seed)
  withr::local_seed(seed)
  signal <- 1.5 * (data$y - mean(data$y))
  data$time <- ceiling(20 * rexp(n, exp(signal)))
  data$entry <- floor(data$time * runif(n) * (runif(n) < 0.4))
  data$event <- rbinom(n, 1, 0.7)
  utilities <- cbind(0, signal, data$x[, 3] - data$z / 2) - log(rexp(3 * n))
  data$y <- switch(
    family,
    cox = survival::Surv(data$time, data$event),
    ordinal = cut(signal + rlogis(n), c(-Inf, -1, 0, 1.5, Inf), 1:4, ordered_result = TRUE),
    multinomial = factor(c("low", "mid", "top")[max.col(utilities, "first")]),
    negbin = rnbinom(n, 2, mu = exp(1 + signal / 2))
  )
  data
}

further_families <- c("cox", "ordinal", "multinomial", "negbin")

# Every component, and a penalty that is too small to matter.
full_fit <- function(formula, data, ..., penalty = 1e-11) {
  call <- match.call()
  call[[1]] <- quote(rapls)
  call[c("ncomp", "penalty")] <- list(ncol(data$x), penalty)
  eval(call, parent.frame())
}

# The slope as the coefficients of the points.
on_points <- function(fit) fit$predictors[[1]]$quadrature * slope(fit)

# Runs `code` as if small data were large, or the other way round.
with_thresholds_at <- function(code, ...) with_constants_at("thresholds", code, ...)

with_limits_at <- function(code, ...) with_constants_at("engine_limits", code, ...)

with_constants_at <- function(name, code, ...) {
  usual <- asNamespace("rapls")[[name]]
  stopifnot(...names() %in% names(usual))
  utils::assignInNamespace(name, utils::modifyList(usual, list(...)), "rapls")
  on.exit(utils::assignInNamespace(name, usual, "rapls"))
  code
}

# toy_data() with a matrix of `counts` of three classes, 30 in all for each subject.
toy_counts <- function(n = 60, points = 3) {
  data <- toy_data(n, points)
  withr::local_seed(1)
  data$counts <- t(apply(exp(outer(data$y, c(0, 1, -1))), 1, rmultinom, n = 1, size = 30))
  data
}

precise_cox <- function(formula, data, ...) {
  call <- match.call()
  call[[1]] <- quote(survival::coxph)
  call[c("eps", "toler.chol", "model", "robust")] <- list(1e-11, 1e-13, TRUE, FALSE)
  eval(call, parent.frame())
}
