test_that("slices put the subject's left on the left, whatever the voxel order", {
  # The voxel axes run inferior, left and anterior.
  affine <- rbind(c(0, -1, 0, 0), c(0, 0, 1, 0), c(-1, 0, 0, 0))
  predictor <- list(
    kind = "image",
    shape = 4:6,
    space = list(oriented = TRUE, affine = affine, shape = 4:6)
  )
  right_front_top <- which(replace(array(FALSE, 4:6), cbind(1, 1, 6), TRUE))
  for (slice in cross_sections(predictor, c(1, 1, 6))) {
    expect_equal(slice$cells[nrow(slice$cells), ncol(slice$cells)], right_front_top)
    expect_equal(slice$cross, dim(slice$cells))
  }
  expect_equal(dim(slice$cells), c(6, 4))
})

test_that("a map is red where the slope is positive, blue where negative, and blank outside", {
  mask <- array(1:28 > 2, c(4, 7))
  fit <- rapls(y ~ fx(x, mask = mask), toy_images(shape = c(4, 7)), ncomp = 2)
  colours <- grDevices::col2rgb(t(as.matrix(drawn(plot(fit), "C_raster")[[1]][[1]])[7:1, ]))
  is_clear <- which(abs(slope(fit)) > 0.1 * max(abs(slope(fit)), na.rm = TRUE))
  expect_equal((colours["red", ] > colours["blue", ])[is_clear], slope(fit)[is_clear] > 0)
  expect_equal(c(colours[, 1:2]), rep(255, 6))
})

test_that("slices are placed in millimetres, over a template of another resolution", {
  cohort <- local_cohort()
  fit <- rapls(y ~ fx(images(path)), cohort, ncomp = 2)
  # Each voxel of the template holds its own x.
  template <- array(-20:20, c(41, 30, 20))
  path <- write_image(
    template,
    file.path(cohort$folder, "t1.nii"),
    cbind(diag(1, 4, 3), c(-20, -15, -5, 1))
  )
  shown <- rapls_plot_data(fit, at_mm = c(6, -2, 3.4), background = path)
  expect_equal(unique(shown$slice), c("z = 3 mm", "y = -2 mm", "x = 6 mm"))
  expect_equal(shown$background, shown$x)
  expect_equal(shown$value, slope(fit)[as.matrix(shown[c("i", "j", "k")])])
  expect_equal(shown[1:8], rapls_plot_data(fit, at = c(3, 4, 2))[1:8])
  expect_equal(shown$panel[1], "Effect of the images on y")
  expect_rapls_error(plot(fit, at_mm = c(60, 0, 0)), "within the images")
  expect_rapls_error(plot(fit, background = template), "`background` is 41")
})

test_that("the colour bar has the map's colours, and one hue for values of one sign", {
  fit <- rapls(y ~ x, toy_images(), ncomp = 2)
  rasters <- function(...) {
    lapply(drawn(plot(fit, ...), "C_raster"), function(call) as.matrix(call[[1]]))
  }
  lightness <- function(colours) colSums(c(0.3, 0.59, 0.11) * grDevices::col2rgb(colours))
  both <- rasters()
  peak <- if (max(slope(fit)) > -min(slope(fit))) 1 else 201
  expect_true(both[[4]][peak, 1] %in% both[[1]])
  expect_true(all(diff(lightness(both[[4]][seq(1, 201, 10), 1])) <= 0))
  bar <- grDevices::col2rgb(rasters("vip")[[4]])
  expect_true(all(bar["red", ] >= bar["blue", ]))
  expect_lt(lightness(rasters("vip", col = c("white", "black"))[[4]][1, 1]), 2)
})
