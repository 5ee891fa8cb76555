test_that("summaries hold means and Monte Carlo errors, and count failures", {
  study <- rapls_study(c(60, 80), replicates = 6, seed = 1)
  study$error[1] <- "failed"
  table <- summary(study)
  expect_equal(table$mse_slope, c(mean(study$ise_slope[2:6]), mean(study$ise_slope[7:12])))
  expect_equal(table$mc_error_alpha[2], sd(study$sq_error_alpha[7:12]) / sqrt(6))
  expect_output(print(table), "5 of 6.*Fitted by rapls [0-9.]+ \\(rapls\\)")
  expect_equal(drawn_points(plot(study, "alpha"))[[1]]$y, table$mse_alpha)
})
