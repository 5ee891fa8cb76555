small_study <- function(...) {
  study <- rapls_study(
    c(60, 80),
    scenario = 1:2,
    methods = c("rapls", "fpcr"),
    replicates = 3,
    seed = 1,
    ...
  )
  study[names(study) != "seconds"]
}

test_that("a study does not depend on its threads or workers", {
  expected <- small_study(control = rapls_control(threads = 1))
  expect_identical(small_study(control = rapls_control(threads = 2)), expected)
  local_workers()
  expect_identical(small_study(), expected)
})

test_that("replicates of a lost worker are recorded as failed", {
  skip_on_os("windows")
  local_workers()
  lose_a_worker()
  expect_warning(study <- rapls_study(60, replicates = 4, seed = 1), class = "rapls_warning_study")
  expect_equal(study$replicate, 1:4)
  expect_equal(is.na(study$ise_slope), !is.na(study$error))
})

test_that("a study refuses a method that it does not run", {
  expect_rapls_error(rapls_study(50, methods = "tuned", replicates = 1), "`methods`")
})
