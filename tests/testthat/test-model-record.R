test_that("a saved fit is small, and predicts in a new process", {
  fit_locally <- function() {
    data <- toy_data(1000, 1000, "binomial")
    x <- data$x
    double <- function(values) 2 * values
    formula <- y ~ double(z) + fx(x)
    fit <- do.call(
      rapls,
      list(formula, data, binomial(link = probit), ncomp = 2, penalty = 1, inference = "wald")
    )
    list(fit = fit, new = data[1:3, ], size = length(serialize(x, NULL)))
  }
  local <- fit_locally()
  path <- withr::local_tempfile()
  saveRDS(local$fit, path, compress = FALSE)
  expect_lt(file.size(path), local$size / 8)
  predicted <- in_new_process(
    function(path, new) {
      loadNamespace("rapls")
      predict(readRDS(path), new)
    },
    path,
    local$new
  )
  expect_equal(predicted, predict(local$fit)[1:3])
})
