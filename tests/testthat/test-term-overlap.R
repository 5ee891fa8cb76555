test_that("lesions are counted at each voxel of arrays and files, and make a mask", {
  cohort <- local_cohort()
  x <- replace(cohort$x, cohort$x < 1, 0)
  for (row in seq_along(cohort$path)) {
    write_image(x[row, , , ], cohort$path[row], toy_affine)
  }
  expected <- colSums(x != 0)
  expect_equal(lesion_counts(replace(x, which(x == 0)[1], NA)), expected)
  counts <- lesion_counts(images(c(cohort$path, NA)))
  expect_equal(c(counts), c(expected))
  fit <- rapls(y ~ fx(images(path), mask = counts >= 5), cohort, ncomp = 1)
  expect_equal(c(!is.na(slope(fit))), c(expected >= 5))
  expect_equal(attr(counts, "nifti"), attr(slope(fit), "nifti"))
})
