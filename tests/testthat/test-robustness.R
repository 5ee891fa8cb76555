test_that("awkward calls end in a finite result or a rapls_error", {
  seeds <- seq_len(as.numeric(Sys.getenv("RAPLS_AWKWARD_CALLS", 2000)))
  outcomes <- setNames(vapply(seeds, awkward_outcome, ""), seeds)
  expect_equal(outcomes[!outcomes %in% c("fit", "error")], outcomes[0])
  expect_gt(mean(outcomes == "fit"), 0.25)
})

test_that("a problem too large for memory gets an error that gives its need, and R lives on", {
  skip_if_not(Sys.info()[["sysname"]] == "Linux")
  printed <- run_limited(
    "ulimit -v 2000000",
    quote({
      options(rapls.threads = 2)
      x <- matrix(1:3, 10000, 10002)
      cat(tryCatch(rapls::rapls_fit(x, rnorm(10000)), rapls_error_memory = conditionMessage), "\n")
      cat(rapls::rapls_fit(x[1:50, ], rnorm(50))$converged, "\n")
    })
  )
  expect_match(printed[1], "needs about 2\\.\\d+ GB")
  expect_match(printed[2], "TRUE")
})

test_that("fits saved in each format open whole, and predict as they did", {
  paths <- list.files(test_path("fixtures"), "^format-", full.names = TRUE)
  expect_length(paths, current_format)
  withr::local_pdf(NULL)
  for (saved in unlist(lapply(paths, readRDS), recursive = FALSE)) {
    fit <- saved$fit
    expect_equal(suppressMessages(predict(fit, saved$data)), fit$linear.predictors)
    expect_equal(
      list(confint(fit), slope_band(fit), vip(fit), rapls_test(fit)$p.value),
      saved$results
    )
    expect_output(print(summary(plot(fit))), "Coefficients")
  }
})

test_that("a fit from a newer format is refused", {
  fit <- rapls(y ~ x, toy_data())
  fit$format_version <- current_format + 1L
  for (use in c(predict, print, summary, coef, slope, vcov, plot)) {
    expect_error(use(fit), "Update rapls", class = "rapls_error_format")
  }
})
