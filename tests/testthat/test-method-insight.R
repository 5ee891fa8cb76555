skip_without("insight", "parameters")

test_that("insight's accessors and the tables on them agree with summary()", {
  fits <- list(
    rapls(y ~ z + group + x, toy_outcome("cox")),
    rapls(y ~ z + x, toy_visits(family = "binomial"), binomial(), cluster = id),
    rapls(y ~ z + x, toy_data(family = "poisson"), poisson(), inference = "wald"),
    rapls(y ~ z + x, toy_outcome("ordinal")),
    rapls(y ~ z + x, toy_outcome("multinomial"), "multinomial")
  )
  for (fit in fits) {
    expected <- tidy(fit, conf.int = TRUE)
    expect_equal(insight::get_parameters(fit)$Estimate, expected$estimate)
    expect_equal(insight::get_statistic(fit)$Statistic, expected$statistic)
    expect_equal(insight::get_df(fit, "wald"), fit$inference$df)
    expect_equal(insight::n_obs(fit), nobs(fit))
    expect_equal(insight::get_loglikelihood(fit), logLik(fit))
    expect_equal(insight::link_inverse(fit)(insight::link_function(fit)(0.3)), 0.3)
    table <- parameters::model_parameters(fit)[c("Coefficient", "SE", "p", "CI_low")]
    expect_near(unlist(table), unlist(expected[c("estimate", "std.error", "p.value", "conf.low")]))
  }
  expect_true(insight::model_info(fits[[1]])$is_survival)
  predicted <- as.data.frame(insight::get_predicted(fits[[2]], ci = 0.9))
  expected <- predict(fits[[2]], type = "response", interval = "confidence", level = 0.9)
  expect_near(unlist(predicted[c("Predicted", "CI_low", "CI_high")]), expected)
})
