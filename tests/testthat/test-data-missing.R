test_that("voxels that are not finite in every subject leave the mask, with a count", {
  data <- toy_images()
  data$x[, 1, 1, ] <- NaN
  data$x[5, 2, 2, 2] <- Inf
  data <- local_cohort(data)
  mask <- apply(is.finite(data$x), 2:4, all)
  expected <- rapls(y ~ fx(x, mask = mask), data, ncomp = 2)
  for (formula in c(y ~ fx(images(path), quadrature = 1), y ~ fx(x))) {
    expect_message(fit <- rapls(formula, data, ncomp = 2), "5 voxels")
    expect_equal(slope(fit), slope(expected), ignore_attr = "nifti")
    expect_equal(predict(fit, data), predict(expected))
  }
  write_image(data$x[9, , , ] * NA, data$path[9], toy_affine)
  expect_rapls_error(rapls(y ~ images(path), data), "\\{9\\}.nii")
})

test_that("an image without values is a missing row, and one with a hole is not", {
  data <- toy_images(30)
  data$x[3, , , ] <- NA
  data$x[5, 6, 5, 2] <- NA
  fit <- suppressMessages(rapls(y ~ x, data, ncomp = 1))
  expect_equal(unname(c(na.action(fit))), 3)
  expect_equal(which(is.na(fit$predictors[[1]]$centre)), 60)
})

test_that("na.action applies to the outcome, covariates and curves", {
  data <- toy_data()
  data$y[1] <- NA
  data$z[2:3] <- NA
  data$x[4, 7] <- NA
  expect_message(fit <- rapls(y ~ z + x, data), "gaps = \"interpolate\"")
  expect_same_fit(fit, rapls(y ~ z + x, data[-(1:4), ]))
  expect_output(print(fit), "4 rows dropped for missing values \\(1 in y, 2 in z, 1 in x\\)")
  padded <- suppressMessages(rapls(y ~ z + x, data, na.action = na.exclude))
  for (values in list(
    fitted(padded),
    residuals(padded),
    predict(padded),
    predict(padded, type = "scores")[, 1]
  )) {
    expect_equal(unname(which(is.na(values))), 1:4)
  }
  expect_equal(unname(which(is.na(predict(fit, data)))), 2:4)
  expect_rapls_error(
    rapls(y ~ z + x, data, na.action = na.fail),
    "missing values in `y`, `z` and `x`"
  )
  expect_same_fit(rapls(y ~ z + x, data, subset = 11:80), rapls(y ~ z + x, data[11:80, ]))
})
