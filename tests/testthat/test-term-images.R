test_that("files can be smoothed, sparse, cross-validated, and a column of a data frame", {
  data <- local_cohort(extension = ".nii.gz")
  subjects <- data.frame(y = data$y, scan = images(data$path))[40:1, ]
  expect_equal(
    rapls_cv(y ~ scan, subjects, folds = "loo", ncomp = 2)$link[40:1],
    rapls_cv(y ~ x, data, folds = "loo", ncomp = 2)$link
  )
  for (row in 1:40) {
    write_image(data$x[row, , , ], data$path[row], diag(c(2, 2, 2, 1)))
  }
  fit <- rapls(
    y ~ z + fx(images(path), smooth = 2, sparsity = 0.3),
    data,
    ncomp = 2,
    control = list(memory = 4e4)
  )
  from_array <- rapls(y ~ z + fx(x, quadrature = 8, smooth = 1, sparsity = 0.3), data, ncomp = 2)
  expect_equal(slope_band(fit), slope_band(from_array), tolerance = 1e-6)
})

test_that("a file rewritten after images() is read by its new header", {
  data <- local_cohort()
  data$scan <- images(data$path)
  marked <- fx(data$scan)
  fit <- rapls(y ~ scan, data, ncomp = 2)
  # The same values, as doubles that are scaled by two.
  patch_file(write_image(data$x[3, , , ] / 2, data$path[3], toy_affine), 112, 2, 4)
  expect_near(predict(fit, data), fitted(fit))
  expect_same_fit(rapls_fit(marked, data$y, ncomp = 2), fit)
  write_image(data$x[3, , , ], data$path[3], toy_affine * c(-1, 1, 1, 1))
  expect_rapls_error(predict(fit, data), "\\{3\\}.*orientation")
  expect_rapls_error(rapls_fit(marked, data$y), "\\{3\\}.*orientation")
  expect_same_fit(update(fit, subset = -3), rapls(y ~ x, data, ncomp = 2, subset = -3))
})

test_that("a missing path is a missing row", {
  data <- local_cohort()
  data$path[c(1, 5)] <- c(NA, "")
  fit <- rapls(y ~ images(path), data, ncomp = 2)
  expect_same_fit(fit, rapls(y ~ x, data, ncomp = 2, subset = -c(1, 5)))
  expect_output(print(fit), "2 rows dropped")
  expect_equal(unname(which(is.na(expect_silent(predict(fit, data))))), c(1, 5))
  expect_rapls_error(images(c(NA, NA)), "at least one")
})

test_that("columns of images take paths, and refuse another mask or space", {
  data <- local_cohort()
  column <- images(data$path[1:3], mask = array(1:120 > 5, c(6, 5, 4)))
  column[[2]] <- data$path[9]
  expect_equal(voxels_of(c(rep(column[2], 2), data$path[4])), matrix(data$x[c(9, 9, 4), , , ], 3))
  expect_rapls_error(c(column, images(data$path[4])), "different masks")
  write_image(data$x[4, , , ], data$path[4], diag(4))
  expect_rapls_error(column[1] <- images(data$path[4]), "orientation")
})

test_that("a column saved by release 0.1.0 keeps its images, also of a 4-D file", {
  data <- local_cohort()
  former <- function(path) {
    volumes <- read_volumes(image_entries(images(path)))$volumes
    space <- c(attr(images(path), "space")[-1], file = path[1])
    structure(volumes$path, volumes = volumes, space = space, class = "rapls_images")
  }
  for (path in list(data$path, stack_files(data$path, file.path(data$folder, "all.nii")))) {
    subjects <- data.frame(y = data$y, scan = former(path))
    expected <- rapls(y ~ x, data, ncomp = 2, subset = 40:3)
    expect_same_fit(rapls(y ~ scan, subjects[40:3, ], ncomp = 2), expected)
    expect_same_fit(rapls(y ~ scan, subjects, ncomp = 2, subset = 40:3), expected)
  }
})
