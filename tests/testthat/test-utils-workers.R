test_that("workers share the voxels, and a lost one gives an error, not a partial sum", {
  data <- local_cohort(extension = ".nii.gz")
  fit_files <- function() rapls(y ~ z + images(path), data, ncomp = 2)
  expected <- fit_files()
  local_workers()
  expect_equal(slope_band(fit_files()), slope_band(expected), tolerance = 1e-6)
  skip_on_os("windows")
  lose_a_worker()
  expect_error(fit_files(), "nothing was fitted", class = "rapls_error_worker")
})

test_that("a worker that cannot see the scratch folder is named as the cause", {
  data <- local_cohort(extension = ".nii.gz")
  local_workers()
  blind <- quote(reading$volumes$path[] <- file.path(tempdir(), "unseen"))
  future::value(future::future(
    is.character(trace("summarise_points", blind, print = FALSE, where = asNamespace("rapls"))),
    conditions = character(),
    stdout = FALSE
  ))
  expect_error(rapls(y ~ images(path), data), "`scratch`.*same paths", class = "rapls_error_worker")
})

test_that("forks give lapply()'s results, and a failed or lost one gives an error", {
  skip_on_os("windows")
  expect_equal(lapply_on_forks(1:5, list, 2), lapply(1:5, list))
  on_forks <- function(work) suppressWarnings(lapply_on_forks(1:2, work, 2))
  expect_error(on_forks(function(item) stop("no data")), "no data")
  expect_error(on_forks(function(item) tools::pskill(Sys.getpid(), tools::SIGKILL)), "lost")
})
