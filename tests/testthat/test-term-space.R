test_that("rounded affines pass, and other shapes or orientations are named", {
  data <- local_cohort()
  rewrite <- function(values, affine) write_image(values, data$path[7], affine)
  rewrite(data$x[7, , , ], toy_affine + 1e-5)
  expect_length(images(data$path), 40)
  fit <- rapls(y ~ images(path), data)
  rewrite(data$x[7, , , ], toy_affine * c(-1, 1, 1, 1))
  expect_rapls_error(images(data$path), "100% \\{7\\}.nii\" has the orientation RAS.*LAS")
  expect_rapls_error(images(data$path[1:3], mask = data$path[7]), "\\{7\\}.*orientation")
  expect_rapls_error(predict(fit, list(path = data$path[7])), "\\{7\\}.*orientation")
  rewrite(data$x[7, , , 1:3], toy_affine)
  expect_rapls_error(images(data$path), "\\{7\\}.*6 x 5 x 3.*6 x 5 x 4")
  unlink(data$path[7])
  expect_rapls_error(images(data$path), "\\{7\\}.nii\" does not exist")
})

test_that("voxel sizes in microns or metres become millimetres, and maps keep their units", {
  data <- local_cohort()
  fit_files <- function() rapls(y ~ fx(images(path), smooth = 2), data, ncomp = 2)
  expected <- fit_files()
  for (unit in list(c(code = 3, size = 1e3), c(code = 1, size = 1e-3))) {
    for (row in 1:40) {
      write_image(data$x[row, , , ], data$path[row], toy_affine * unit[["size"]])
      patch_file(data$path[row], 123, as.integer(8 + unit[["code"]]), 1)
    }
    fit <- fit_files()
    expect_near(slope(fit), slope(expected))
    expect_near(predict(expected, data), fitted(expected))
    map <- write_image(slope(fit), file.path(data$folder, "map.nii"))
    expect_equal(attr(images(map), "space")$affine, toy_affine[1:3, ], tolerance = 1e-6)
  }
})

test_that("RNifti's images are placed rightly, or refused", {
  skip_without("RNifti")
  data <- local_cohort()
  mask_file <- write_image(
    array(1:120 %% 6 %in% 1:3, c(6, 5, 4)),
    file.path(data$folder, "mask.nii"),
    toy_affine
  )
  expected <- rapls(y ~ images(path, mask_file), data, ncomp = 2)
  stack <- stack_files(data$path, file.path(data$folder, "all.nii"))
  map <- file.path(data$folder, "map.nii")
  for (internal in c(FALSE, TRUE)) {
    read <- function(path) RNifti::readNifti(path, internal = internal)
    mirrored <- function(path) RNifti::`orientation<-`(read(path), "RAS")
    fit <- rapls_fit(fx(read(stack), mask = read(mask_file)), data$y, ncomp = 2)
    expect_equal(slope(fit), slope(expected), ignore_attr = "nifti")
    expect_rapls_error(images(data$path, mirrored(mask_file)), "`mask` has the orientation RAS")
    expect_near(predict(fit, read(data$path[2])), fitted(fit)[2])
    expect_rapls_error(predict(fit, mirrored(data$path[2])), "orientation RAS")
    expect_silent(write_image(read(data$path[2]), map))
    expect_near(predict(fit, images(map)), fitted(fit)[2])
    expect_silent(write_image(data$x[3, , , ], map, template = read(mask_file)))
    expect_near(predict(fit, images(map)), fitted(fit)[3])
    expect_rapls_error(write_image(slope(fit), map, mirrored(mask_file)), "mirrored")
  }
})

test_that("without RNifti, its objects are refused where their place matters", {
  skip_if(requireNamespace("RNifti", quietly = TRUE))
  mask <- structure(array(1, c(6, 5, 4)), class = c("niftiImage", "array"))
  expect_rapls_error(images(local_cohort()$path, mask), "`mask` needs the package RNifti")
})
