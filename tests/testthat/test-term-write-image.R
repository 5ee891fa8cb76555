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
