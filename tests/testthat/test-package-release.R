# The two promises: a released call keeps its results, and a saved fit keeps opening.

test_that("every route gives the results of each release", {
  skip_if_not_installed("mgcv")
  now <- lapply(kept_routes(), do.call, what = route_results, quote = TRUE)
  releases <- read_fixtures("release")
  expect_named(releases, names(corrections))
  for (release in names(releases)) {
    expect_named(now, names(releases[[release]]))
    for (route in names(now)) {
      results <- now[[route]]
      recorded <- releases[[release]][[route]]
      # Other processors round differently, and may take a step more to a fixed point.
      results$fit$path$iterations <- recorded$fit$path$iterations
      # A later release may have more to say.
      results$signalled <- setdiff_messages(results$signalled, recorded$signalled)
      expect_equal(
        uncorrected(results, route, release),
        uncorrected(recorded, route, release),
        tolerance = 1e-6,
        label = paste(route, "of", release)
      )
    }
  }
})

test_that("released functions keep their arguments, in their places and with their defaults", {
  released <- unlist(unname(read_fixtures("arguments")), recursive = FALSE)
  for (index in seq_along(released)) {
    name <- names(released)[index]
    former <- released[[index]]
    arguments <- as.list(formals(get(name, asNamespace("rapls"))))
    places <- seq_len(match("...", names(former), length(former) + 1) - 1)
    expect_identical(arguments[names(former)], former, label = name)
    expect_identical(names(arguments)[places], names(former)[places], label = name)
  }
})

test_that("fits saved in each format open whole, and predict as they did", {
  formats <- read_fixtures("format")
  expect_length(formats, current_format)
  withr::local_pdf(NULL)
  for (saved in unlist(formats, recursive = FALSE)) {
    fit <- saved$fit
    expect_named(check_fit(fit)$penalty_rule, c("name", "reason"))
    expect_equal(suppressMessages(predict(fit, saved$data)), fit$linear.predictors)
    expect_equal(
      list(confint(fit), suppressMessages(slope_band(fit)), vip(fit), rapls_test(fit)$p.value),
      saved$results
    )
    expect_output(print(summary(plot(fit))), "Bias-corrected coefficients")
    expect_equal(attr(logLik(fit), "df"), fit$edf + (fit$family$family == "gaussian"))
    expect_equal(drop1(fit, "group")$Df, 2)
    if (fit$format_version == 1) {
      expect_message(slope_band(fit), "only the estimate's variability")
      expect_rapls_error(slope_band(fit, target = "slope"), "0.1.0.*Fit the model again")
    }
  }
})

test_that("a fit from a newer format is refused", {
  fit <- rapls(y ~ x, toy_data())
  fit$format_version <- current_format + 1L
  for (use in c(predict, print, summary, coef, slope, vcov, plot)) {
    expect_error(use(fit), "Update rapls", class = "rapls_error_format")
  }
})

test_that("terms, curves and cross-validations saved by a release still work", {
  for (saved in read_fixtures("objects")) {
    for (name in names(saved$terms)) {
      fit <- suppressMessages(rapls_fit(saved$terms[[name]], saved$y, ncomp = 1))
      expect_equal(fitted(fit), saved$fitted[[name]], tolerance = 1e-6)
      predicted <- evaluate_promise(predict(fit, saved$terms[[name]]))$result
      expect_equal(predicted[case.names(fit)], fitted(fit))
      expect_output(print(saved$terms[[name]]), "12 (subjects|curves)")
    }
    expect_equal(summary(saved$held_out), saved$scores)
  }
})
