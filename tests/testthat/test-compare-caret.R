test_that("caret tunes a regression and a classification", {
  skip_if_not_installed("caret")
  withr::local_seed(1)
  for (family in c("gaussian", "binomial")) {
    data <- toy_data(family = family)
    if (family == "binomial") {
      data$y <- factor(data$y, labels = c("well", "ill"))
    }
    columns <- data.frame(z = data$z, data$x)
    control <- caret::trainControl("cv", 3, classProbs = family == "binomial")
    tuned <- suppressMessages(caret::train(
      columns,
      data$y,
      rapls_caret("z", grid = 1:12),
      trControl = control
    ))
    direct <- rapls(y ~ z + fx(x, 1:12), data, family, ncomp = tuned$bestTune$ncomp)
    predicted <- if (family == "binomial") {
      predict(tuned, columns, type = "prob")$ill
    } else {
      predict(tuned, columns)
    }
    expect_equal(predicted, unname(fitted(direct)))
    expect_equal(nrow(na.omit(tuned$results)), 3)
  }
})
