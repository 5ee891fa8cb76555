test_that("awkward calls end in a finite result or a rapls_error", {
  seeds <- seq_len(as.numeric(Sys.getenv("RAPLS_AWKWARD_CALLS", 2000)))
  outcomes <- setNames(vapply(seeds, awkward_outcome, ""), seeds)
  expect_equal(outcomes[!outcomes %in% c("fit", "error")], outcomes[0])
  # An error passes only where the release gave one too.
  fitted <- readRDS(test_path("fixtures", "awkward-0.1.0.rds"))
  expect_equal(intersect(seeds[outcomes != "fit"], fitted), integer())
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
