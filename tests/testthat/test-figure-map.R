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
  expect_true(all(diff(lightness(both[[4]][seq(1, 201, 10), 1])) <= 1))
  bar <- grDevices::col2rgb(rasters("vip")[[4]])
  expect_true(all(bar["red", ] >= bar["blue", ]))
  expect_lt(lightness(rasters("vip", col = c("white", "black"))[[4]][1, 1]), 2)
})

test_that("an empty map says so and has no colour bar, and anatomy runs from black to white", {
  fit <- rapls(y ~ z + x, toy_images(), ncomp = 0)
  rasters <- drawn(plot(fit), "C_raster")
  expect_length(rasters, 3)
  greys <- grDevices::col2rgb(unlist(lapply(rasters, function(call) as.matrix(call[[1]]))))
  expect_equal(range(greys), c(0, 255))
  note <- function(...) paste(drawn(plot(...), "C_mtext")[[1]][[1]], collapse = " ")
  expect_match(note(fit), "Nothing was found")
  expect_match(note(update(fit, ncomp = 2), regions = "band"), "not significance")
})

test_that("regions and a user's own map are drawn on three planes, or in a row of slices", {
  skip_without("ggplot2")
  withr::local_pdf(NULL)
  data <- toy_images(150)
  data$y <- data$y + 2 * data$x[, 2, 2, 1] - 2 * data$x[, 5, 4, 4]
  found <- slope_regions(rapls(y ~ z + x, data))[1:2, ]
  shown <- rapls_plot_data(found)
  expect_equal(unique(shown$slice), c("k = 1", "k = 4"))
  marked <- shown[!is.na(shown$region), c("i", "j", "k")]
  expect_equal(unname(as.matrix(marked)), rbind(c(2, 2, 1), c(5, 4, 4)))
  expect_length(unique(rapls_plot_data(found[1, ])$slice), 3)
  expect_silent(print(ggplot2::autoplot(found, slices = TRUE)))
  expect_rapls_error(plot(found["region"]), "all columns")

  map <- array(0, c(6, 5, 4))
  map[2, 3, 2] <- 7
  path <- write_image(map, withr::local_tempfile(fileext = ".nii"), toy_affine)
  pixels <- as.matrix(drawn(plot_map(map, slices = 2:3), "C_raster")[[1]][[1]])
  expect_equal(which(pixels != "#000000", TRUE), cbind(row = 3L, col = 2L))
  expect_length(drawn(plot_map(path), "C_raster"), 4)
  expect_rapls_error(plot_map(map, slices = 9), "`slices`.*1 to 4")
  expect_rapls_error(plot_map(map, slices = 2, at = 1:3), "Give one")
  expect_rapls_error(plot_map(1:3), "2-D or 3-D")
})
