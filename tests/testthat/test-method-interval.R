test_that("at full rank, Wald's errors and intervals are lm()'s and glm()'s", {
  data <- toy_data(400, 4)
  data$y <- data$y + drop(data$x %*% c(3, -2, 4, 1))
  fit <- rapls(y ~ z + x, data, ncomp = 4, inference = "wald")
  for (interval in c("none", "confidence", "prediction")) {
    ask <- function(fit) predict(fit, data[1:5, ], se.fit = TRUE, interval = interval, level = 0.9)
    expect_equal(ask(fit)[1:4], ask(lm(y ~ z + x, data)), tolerance = 0.003)
  }
  data$y <- withr::with_seed(1, rpois(400, exp(2 + data$x %*% c(3, -2, 4, 1) / 10)))
  fit <- rapls(y ~ z + x, data, quasipoisson(), ncomp = 4, inference = "wald")
  peer <- predict(glm(y ~ z + x, quasipoisson, data), type = "response", se.fit = TRUE)
  expect_equal(
    augment(fit, type.predict = "response", se_fit = TRUE)$.se.fit,
    unname(peer$se.fit),
    tolerance = 0.01
  )
  expect_equal(
    predict(fit, type = "response", interval = "confidence"),
    exp(predict(fit, interval = "confidence"))
  )
  expect_rapls_error(predict(fit, interval = "prediction"), "gaussian")
  expect_rapls_error(predict(fit, se.fit = TRUE, ncomp = 1), "own `ncomp`")
})

test_that("with clusters, a prediction's error is the sandwich's", {
  data <- toy_visits(60, 4)
  fit <- rapls(y ~ z + x, data, ncomp = 4, cluster = id)
  peer <- lm(y ~ z + x, data)
  held_out <- function(id) predict(lm(y ~ z + x, data[data$id != id, ]), data[data$id == id, ])
  rows <- model.matrix(peer)
  influence <- rows %*% solve(crossprod(rows)) * (data$y - unlist(lapply(1:60, held_out)))
  covariance <- 60 * cov(rowsum(influence, data$id))
  expect_near(predict(fit, se.fit = TRUE)$se.fit^2, rowSums(rows %*% covariance * rows))
  expect_near(vcov(fit), covariance[1:2, 1:2])
})

test_that("the training rows get the same errors as new data, for any terms", {
  data <- as.list(toy_data(90, 100))
  data$picture <- toy_images(90, c(60, 60, 30), seed = 2)$x
  for (formula in c(y ~ z + x, y ~ group * fx(x, smooth = 0.05), y ~ x + picture)) {
    fit <- rapls(formula, data, ncomp = 2)
    expect_near(predict(fit, se.fit = TRUE)$se.fit, predict(fit, data, se.fit = TRUE)$se.fit)
  }
})

test_that("a curve of another size or shape is flagged, and an ordinary one is not", {
  data <- rapls_simulate(300, seed = 1)
  fit <- rapls(y ~ z + x, data[1:100, ])
  new <- data[101:300, ]
  expect_silent(predict(fit, new))
  new$x[2, ] <- 10 * new$x[2, ]
  new$x[5, 400:410] <- 200
  expect_warning(
    predict(fit, new),
    "2 curves unlike any in training \\(102 and 105",
    class = "rapls_warning"
  )
  expect_equal(
    which(suppressWarnings(augment(fit, newdata = new, se_fit = TRUE))$.unusual),
    c(2, 5)
  )
})
