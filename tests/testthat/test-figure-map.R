test_that("slices put the subject's left on the left, whatever the voxel order", {
  # The voxel axes run inferior, left and anterior.
  affine <- rbind(c(0, -1, 0, 0), c(0, 0, 1, 0), c(-1, 0, 0, 0))
  predictor <- list(
    kind = "image",
    shape = 4:6,
    space = list(oriented = TRUE, affine = affine, shape = 4:6)
  )
  right_front_top <- replace(array(0, 4:6), cbind(1, 1, 6), 1)
  for (slice in cross_sections(right_front_top, right_front_top, predictor, c(1, 1, 6))) {
    expect_equal(slice$map[nrow(slice$map), ncol(slice$map)], 1)
    expect_equal(slice$cross, dim(slice$map))
  }
  expect_equal(dim(slice$map), c(6, 4))
})

test_that("a map is red where the slope is positive, blue where negative, and blank outside", {
  mask <- array(1:28 > 2, c(4, 7))
  fit <- rapls(y ~ fx(x, mask = mask), toy_images(shape = c(4, 7)), ncomp = 2)
  colours <- grDevices::col2rgb(t(as.matrix(drawn(plot(fit), "C_raster")[[1]][[1]])[7:1, ]))
  is_clear <- which(abs(slope(fit)) > 0.1 * max(abs(slope(fit)), na.rm = TRUE))
  expect_equal((colours["red", ] > colours["blue", ])[is_clear], slope(fit)[is_clear] > 0)
  expect_equal(c(colours[, 1:2]), rep(255, 6))
})
