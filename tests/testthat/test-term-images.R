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
