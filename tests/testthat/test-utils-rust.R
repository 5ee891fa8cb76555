with_threads <- function(threads, data, family, ...) {
  fit <- rapls(
    y ~ z + fx(x, ...),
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

test_that("they do so with smoothing and sparsity too", {
  for (data in list(toy_data(40, 1500), toy_data(200, 30, "binomial"))) {
    family <- if (nrow(data) == 40) "gaussian" else "binomial"
    fits <- lapply(1:2, with_threads, data, family, smooth = "auto", sparsity = "auto")
    expect_identical(fits[[1]], fits[[2]])
  }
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

# Runs `on_progress` at the first report of a fit that would take minutes, and then stops it.
watch_long_fit <- function(on_progress, wrap = identity) {
  data <- toy_data(1500, 300, "poisson")
  control <- rapls_control(progress = TRUE)
  setTimeLimit(elapsed = 3, transient = TRUE)
  on.exit(setTimeLimit())
  suppressMessages(tryCatch(
    callCC(function(leave) {
      withCallingHandlers(
        wrap(rapls(y ~ x, data, poisson(), folds = 1500, penalty = "auto", control = control)),
        rapls_message_progress = function(report) if (is_mid_fit(report)) leave(on_progress(report))
      )
    }),
    error = function(error) "no report"
  ))
}

test_that("progress goes through the caller's handlers, which can end the fit", {
  expect_match(watch_long_fit(conditionMessage), "Fitting: +\\d+%")
  printed <- capture.output(ending <- watch_long_fit(identity, suppressMessages), type = "message")
  expect_equal(c(printed, ending), "no report")
})

test_that("the default threads obey the scheduler, OpenMP and mc.cores", {
  skip_if_not(dir.exists("/proc/self/task"))
  count <- function(...) length(dir("/proc/self/task"))
  idle <- count()
  threads_under <- function(...) withr::with_envvar(c(...), watch_long_fit(count)) - idle
  expect_equal(threads_under(SLURM_CPUS_PER_TASK = "1", OMP_THREAD_LIMIT = "0"), 1)
  expect_equal(threads_under(SLURM_CPUS_PER_TASK = "many", OMP_THREAD_LIMIT = "1"), 1)
  withr::local_options(mc.cores = 1)
  expect_equal(watch_long_fit(count) - idle, 1)
  expect_equal(thread_request(2L)$threads, 2)
})

test_that("a time limit ends the fit of a factor of very many levels", {
  data <- toy_data(3000, 4)
  data$pair <- gl(1500, 2)
  withr::defer(setTimeLimit())
  setTimeLimit(elapsed = 1, transient = TRUE)
  expect_error(rapls(y ~ pair + x, data), "time limit")
})
