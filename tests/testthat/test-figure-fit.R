test_that("plots draw, and leave the graphical parameters as they were", {
  data <- toy_data(family = "poisson")
  data$z[2] <- NA
  fit <- rapls(y ~ z + group + x, data, poisson(), ncomp = 2)
  withr::local_pdf(NULL)
  before <- par("mfrow", "mar")
  every <- c("slope", "selection", "scores", "residuals", "vip")
  for (fit in list(
    fit,
    rapls(y ~ x, toy_images()),
    rapls(y ~ x, toy_images(shape = c(4, 7)), select = "bic")
  )) {
    expect_silent(plot(fit, which = every, regions = "band", main = "Title"))
    expect_equal(par("mfrow", "mar"), before)
  }
  expect_rapls_error(plot(fit, which = "roc"), "`which`")
})

test_that("plots show the fit's own numbers, along the grid's order", {
  fit <- rapls(y ~ z + fx(x, grid = 12:1), toy_data(), max_ncomp = 3)
  expect_equal(drawn_points(plot(fit))[[1]], list(x = 1:12, y = rev(slope(fit))))
  expect_equal(drawn_points(plot(fit, "vip"))[[1]]$y, rev(vip(fit)))
  bands <- drawn(plot(fit, level = 0.8), "C_polygon")
  for (index in 1:2) {
    band <- slope_band(fit, 0.8, c("simultaneous", "pointwise")[index])
    expect_equal(bands[[index]][[2]], c(rev(band$lower), band$upper))
  }
  expect_equal(drawn_points(plot(fit, "selection"))[[1]], list(x = 0:3, y = fit$path$cv_deviance))
  expect_equal(drawn_points(plot(fit, "scores"))[[1]]$x, unname(predict(fit, type = "scores")[, 1]))
  expected <- list(x = unname(predict(fit)), y = unname(residuals(fit)))
  expect_equal(drawn_points(plot(fit, "residuals"))[[1]], expected)
})
