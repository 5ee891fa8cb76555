with_threads <- function(threads, data, family) {
  fit <- rapls(
    y ~ z + fx(x),
    data,
    family,
    max_ncomp = 5,
    control = rapls_control(threads = threads)
  )
  fit[c("path", "coefficients", "predictors", "inference", "edf")]
}

test_that("one thread and two give the same bits", {
  for (family in c("gaussian", "binomial", "poisson")) {
    for (data in list(toy_data(50, 10000, family), toy_data(600, 30, family))) {
      expect_identical(with_threads(1, data, family), with_threads(2, data, family))
    }
  }
})

test_that("fitting leaves R's random state alone", {
  data <- toy_data()
  withr::local_seed(1)
  before <- .Random.seed
  slope_band(rapls(y ~ z + x, data), type = "simultaneous")
  expect_identical(.Random.seed, before)
})

test_that("forked workers fit after the parent has used threads", {
  skip_on_os("windows")
  slopes <- in_new_process(
    function(data) {
      fit <- function(...) rapls::slope(rapls::rapls(y ~ z + fx(x), data))
      c(list(fit()), parallel::mclapply(1:2, fit, mc.cores = 2))
    },
    toy_data(50, 2000)
  )
  expect_identical(slopes[2:3], slopes[c(1, 1)])
})

test_that("an interrupt stops a long fit, and R goes on", {
  skip_on_os("windows")
  outcome <- in_new_process(function() {
    data <- rapls::rapls_simulate(2000, "poisson", seed = 1)
    system(paste("(sleep 1; kill -INT", Sys.getpid(), ")"), wait = FALSE)
    ending <- tryCatch(
      rapls::rapls(y ~ z + fx(x), data, "poisson", folds = 2000),
      interrupt = function(...) "interrupted"
    )
    list(ending, rapls::rapls(y ~ z + fx(x), data, ncomp = 1)$converged)
  })
  expect_identical(outcome, list("interrupted", TRUE))
})

test_that("a saved fit is small, and predicts in a new process", {
  fit_locally <- function() {
    data <- toy_data(1000, 1000, "binomial")
    x <- data$x
    double <- function(values) 2 * values
    formula <- y ~ double(z) + fx(x)
    fit <- do.call(
      rapls,
      list(formula, data, binomial(link = probit), ncomp = 2, penalty = 1, inference = "wald")
    )
    list(fit = fit, new = data[1:3, ], size = length(serialize(x, NULL)))
  }
  local <- fit_locally()
  path <- withr::local_tempfile()
  saveRDS(local$fit, path, compress = FALSE)
  expect_lt(file.size(path), local$size / 8)
  predicted <- in_new_process(
    function(path, new) {
      loadNamespace("rapls")
      predict(readRDS(path), new)
    },
    path,
    local$new
  )
  expect_equal(predicted, predict(local$fit)[1:3])
})

test_that("very many subjects need nothing subjects-by-subjects", {
  data <- toy_data(100000, 4, "binomial")
  fit <- rapls(y ~ z + x, data, binomial(), ncomp = 4, penalty = 0, inference = "wald")
  expect_equal(fitted(fit), fitted(glm(y ~ z + x, binomial(), data)), tolerance = 1e-6)
})

test_that("a condensed linear model is the one on all its subjects", {
  data <- toy_data(16000)
  data$w <- rep_len(c(0, 1, 2.5, 1), 16000)
  data$group <- factor(c("a", "rare", as.character(data$group[-(1:2)])))
  data$second <- round(toy_data(16000, 5, seed = 2)$x) + 1e5
  data$y[10] <- NA
  parts <- function(fit) {
    list(
      fit$path,
      coef(summary(fit)),
      slope_band(fit),
      predict(fit, ncomp = 1),
      predict(fit, type = "scores"),
      round(fit$edf, 2),
      fit$inference$test,
      fit$null.deviance
    )
  }
  for (select in c("cv", "bic")) {
    # Interpolation changes nothing in complete curves, but rules condensing out.
    fits <- lapply(c("omit", "interpolate"), function(gaps) {
      rapls(
        y ~ z + group + offset(z^2) + fx(x, gaps = gaps) + second,
        data,
        select = select,
        max_ncomp = 4,
        weights = w
      )
    })
    expect_equal(parts(fits[[1]]), parts(fits[[2]]), tolerance = 1e-6)
    expect_false(identical(fits[[1]]$path, fits[[2]]$path))
  }
  data$y <- data$x[, 1] + 1e-9 * data$z
  expect_equal(
    deviance(rapls(y ~ x, data, ncomp = 12)) / deviance(lm(y ~ x, data)),
    1,
    tolerance = 1e-3
  )
})
