# The reports of a call of 30 steps, each of which is too short to report itself.
reports_of_steps <- function(progress) {
  steps <- function() {
    for (step in 1:30) {
      new_ticker("Stepping", progress)(step / 30)
      Sys.sleep(0.05)
    }
  }
  environment(steps) <- asNamespace("rapls")
  formals(steps) <- list(progress = progress)
  capture_messages(steps())
}

test_that("a long call of short steps reports on one line, and clears it at its end", {
  reports <- reports_of_steps(TRUE)
  expect_match(utils::head(reports, -1), "^Stepping: +\\d+% \\(\\d+ s in all\\) *\r$")
  expect_equal(utils::tail(reports, 1), paste0(strrep(" ", max(nchar(reports)) - 1), "\r"))
  expect_length(reports_of_steps(FALSE), 0)
})

test_that("a call's line ends with it, also by an error", {
  data <- toy_data(60, 10)
  control <- rapls_control(progress = TRUE)
  calls <- alist(
    rapls(y ~ z + x, data, control = control),
    rapls_fit(data$x, data$y, control = control),
    rapls_cv(y ~ z + x, data, folds = 2, control = control),
    rapls_study(40, replicates = 2, control = control),
    slope_effect(rapls(y ~ z + x, data, control = control), c(0, 1)),
    try(rapls(y ~ z + x, data, ncomp = 50, control = control), silent = TRUE)
  )
  for (call in calls) {
    suppressMessages(suppressWarnings(eval(call)))
    expect_length(progress_line, 0)
  }
})
