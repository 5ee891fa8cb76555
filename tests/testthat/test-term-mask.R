test_that("a masked array is the matrix of its voxels", {
  data <- toy_images()
  mask <- array(seq_len(120) %% 3 > 0, c(6, 5, 4))
  data$voxels <- matrix(data$x, 40)[, mask]
  fit <- rapls(y ~ z + fx(x, mask = mask), data, ncomp = 3)
  flat <- rapls(y ~ z + fx(voxels, quadrature = 1), data, ncomp = 3)
  expect_equal(slope(fit)[mask], slope(flat))
  expect_equal(is.na(slope(fit)), !mask)
  expect_equal(
    predict(fit, list(z = data$z[3], x = data$x[3, , , ])),
    predict(flat)[3],
    ignore_attr = TRUE
  )
})
