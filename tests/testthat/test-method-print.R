test_that("fits, summaries and predictors print as they should", {
  data <- route_data("binomial")
  data$z[2] <- NA
  expect_snapshot(cran = TRUE, {
    rapls(y ~ z + group + x, data, binomial())
    summary(rapls(z ~ y + fx(x, 1:16, smooth = 1, sparsity = 0.3) + picture, data, ncomp = 2))
    summary(rapls(w ~ z + x, data, quasipoisson(), max_ncomp = 2, inference = "wald"))
    fx(data$picture)
    route_long(data)
  })
})

test_that("comparisons and studies print as they should", {
  comparison <- rapls_compare(
    y ~ z + x,
    route_data("binomial"),
    binomial(),
    folds = 3,
    max_ncomp = 2
  )
  comparison$seconds[] <- 0
  study <- rapls_study(60, methods = c("rapls", "fpcr"), replicates = 6, seed = 1)
  unversioned <- function(lines) gsub("rapls [0-9.]+[0-9]", "rapls VERSION", lines)
  expect_snapshot(cran = TRUE, transform = unversioned, {
    comparison
    study
  })
})

test_that("a summary counts the events, gives R-squared, and stars no intercept", {
  data <- toy_data(family = "binomial")
  fit <- rapls(y ~ z + x, data, binomial())
  expect_output(print(summary(rapls_strip(fit))), paste(sum(data$y), "events"))
  data <- transform(toy_data(), y = y + 100)
  printed <- capture.output(summary(full_fit(y ~ z + x, data)))
  expect_match(
    printed,
    sprintf("R-squared %.3f", summary(lm(y ~ z + x, data))$r.squared),
    all = FALSE
  )
  expect_match(grep("^[(]Intercept", printed, value = TRUE), "^[^*]*$")
})

test_that("a variant of the curves is named in words, whatever its terms are called", {
  expect_equal(
    variant_in_words("detail: smooth 1/16 standardised + a + b: detail"),
    paste(
      "detail smoothed over 1/16 of the domain and standardised at each point,",
      "with a + b reduced to fine detail"
    )
  )
})
