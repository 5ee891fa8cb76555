# Runs the R tests against the installed package. Run by `make test`.

results <- as.data.frame(testthat::test_dir(
  "tests/testthat",
  package = "rapls",
  load_package = "installed",
  reporter = "check",
  filter = if (length(commandArgs(TRUE)) > 0) commandArgs(TRUE)[1],
  stop_on_failure = FALSE
))
failed <- results$failed > 0 | results$error | results$warning > 0
skipped <- results$skipped & !failed
cat(sprintf(
  "R test result: %d passed; %d failed; %d skipped\n",
  sum(!failed & !skipped),
  sum(failed),
  sum(skipped)
))
quit(status = as.integer(any(failed)))
