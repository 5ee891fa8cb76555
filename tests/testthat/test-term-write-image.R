test_that("nibabel reads a map with the inputs' affine and the slope's values", {
  folder <- withr::local_tempdir()
  run_nibabel("write", folder)
  for (pattern in c("i2-.*1\\.(nii|hdr)$", "quaternion-.\\.nii$")) {
    path <- rep_len(list.files(folder, pattern, full.names = TRUE), 6)
    fit <- rapls_fit(
      images(path, mask = array(1:60 > 5, c(5, 4, 3))),
      c(1, 4, 2, 8, 5, 7),
      ncomp = 1
    )
    for (map in file.path(folder, c("slope.v1.nii", "slope.nii.gz"))) {
      write_image(slope(fit), map)
      run_nibabel("read", map, dump <- file.path(folder, "dump"))
      expect_equal(
        read_doubles(dump)[1:12],
        read_doubles(paste0(path[1], ".expected"))[1:12],
        tolerance = 1e-6
      )
      expect_identical(read_doubles(dump)[-(1:12)], c(rep(NaN, 5), slope(fit)[-(1:5)]))
    }
  }
})

test_that("a map that has lost its position is not written in silence", {
  data <- local_cohort()
  fit <- rapls(y ~ images(path), data, ncomp = 2)
  map <- file.path(data$folder, "map.nii")
  for (values in list(vip(fit) > 1, ifelse(vip(fit) > 1, slope(fit), 0))) {
    expect_message(write_image(values, map), "without a position.*`template`")
    expect_silent(write_image(values, map, template = slope(fit)))
    expect_equal(attr(images(map), "space")$affine, toy_affine[1:3, ])
    expect_equal(c(voxels_of(map)), as.double(values))
  }
  expect_silent(write_image(2 * slope(fit), map))
  expect_rapls_error(write_image(slope(fit), map, diag(4)), "mirrored")
})
