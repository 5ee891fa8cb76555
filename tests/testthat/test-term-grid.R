test_that("descending, uneven and date grids give the right integral", {
  data <- toy_data()
  grid <- cumsum(1:12)
  fit <- rapls(y ~ z + fx(x, grid), data, ncomp = 3)
  expect_same_fit(fit, rapls(y ~ z + fx(x, quadrature = trapezoid(grid)), data, ncomp = 3))
  expect_equal(slope(rapls(y ~ z + fx(x[, 12:1], rev(grid)), data, ncomp = 3)), rev(slope(fit)))
  expect_equal(
    slope(rapls(y ~ z + fx(x, as.Date("2020-01-01") + grid), data, ncomp = 3)),
    slope(fit)
  )
  expect_rapls_error(rapls(y ~ fx(x, c(1:11, 4)), data), "repeats the point 4")
})
