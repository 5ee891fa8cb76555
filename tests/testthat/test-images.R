test_that("files in every form that nibabel writes have nibabel's voxels and affine", {
  folder <- withr::local_tempdir()
  run_nibabel("write", folder)
  expected <- list.files(folder, "\\.expected$", full.names = TRUE)
  expect_length(expected, 127)
  for (dump in expected) {
    path <- sub("\\.expected$", "", dump)
    read <- c(attr(images(path), "space")$affine, t(voxels_of(path)))
    expect_equal(read, read_doubles(dump), tolerance = 1e-7, label = basename(path))
  }
  expect_rapls_error(images(file.path(folder, "colours.nii")), "colours.nii.*RGB")
  expect_rapls_error(
    images(file.path(folder, c("form-trailing.nii", "form-four.nii.gz"))),
    "form-four.*6 volumes"
  )
})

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

test_that("the fit from files is the fit from the array, within any memory budget", {
  for (extension in c(".nii", ".nii.gz")) {
    data <- local_cohort(toy_images(shape = c(20, 18, 16)), extension)
    mask <- array(seq_len(5760) %% 7 > 1, c(20, 18, 16))
    mask_file <- write_image(mask, file.path(data$folder, paste0("mask", extension)), toy_affine)
    from_array <- rapls(y ~ z + fx(x, mask = mask, quadrature = 12), data, subset = -3)
    for (memory in c(1, 2^28)) {
      control <- rapls_control(memory = memory, scratch = data$folder)
      fit <- rapls(y ~ z + fx(images(path, mask = mask_file)), data, subset = -3, control = control)
      expect_equal(slope(fit), slope(from_array), ignore_attr = "nifti")
      expect_equal(coef(summary(fit)), coef(summary(from_array)))
    }
    unlink(mask_file)
    expect_equal(predict(fit, data), predict(from_array, data))
    expect_length(list.files(data$folder), 40)
  }
})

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

test_that("cut and corrupted files give an error that names them, or finite sizes", {
  withr::local_seed(1)
  folder <- withr::local_tempdir()
  whole <- write_image(array(rnorm(600), c(10, 10, 6)), file.path(folder, "whole.nii"), toy_affine)
  bytes <- readBin(whole, "raw", 1e4)
  path <- file.path(folder, "damaged.nii")
  compress <- function(bytes) {
    connection <- gzfile(path, "wb")
    writeBin(bytes, connection)
    close(connection)
    readBin(path, "raw", 1e4)
  }
  read_back <- function(bytes) {
    writeBin(bytes, path)
    tryCatch(length(voxels_of(path)), rapls_error_file = conditionMessage)
  }
  for (trial in 1:300) {
    encode <- if (trial %% 2 == 0) identity else compress
    stored <- encode(bytes)
    expect_match(read_back(stored[seq_len(sample(length(stored), 1) - 1)]), "damaged.nii")
    # The sizes, the data type and the offset are hit most often.
    hit <- c(sample(c(1:4, 41:56, 71:74, 109:120), 2), sample(352, 2))
    outcome <- read_back(encode(replace(bytes, hit, as.raw(sample(0:255, 4)))))
    expect_true(grepl("damaged.nii", outcome) || (is.numeric(outcome) && outcome <= length(bytes)))
  }
  stored <- compress(bytes)
  expect_match(read_back(replace(stored, 2000, !stored[2000])), "damaged")
  expect_match(read_back(compress(replace(bytes, 43:48, as.raw(c(255, 127))))), "header claims")
})

test_that("scratch space goes however a call ends, and its failure is explained", {
  data <- local_cohort(extension = ".nii.gz")
  scratch <- withr::local_tempdir()
  fit_with <- function(scratch) {
    rapls(y ~ images(path), data, control = rapls_control(scratch = scratch))
  }
  expect_rapls_error(fit_with(file.path(scratch, "absent")), "`scratch`")
  writeBin(readBin(data$path[30], "raw", 900), data$path[30])
  expect_rapls_error(fit_with(scratch), "\\{30\\}.nii.gz\" is cut off")
  expect_length(list.files(scratch), 0)
})

test_that("a full disk is a clear error, and leaves an earlier map whole", {
  skip_if_not(Sys.info()[["sysname"]] == "Linux")
  data <- local_cohort(toy_images(6, c(30, 30, 30)), ".nii.gz")
  before <- tools::md5sum(data$path)
  # A limit on the size of files stands in for the disk.
  messages <- run_limited(
    "trap '' XFSZ; ulimit -f 100",
    bquote({
      attempt <- function(code) {
        tryCatch(code, rapls_error = function(error) cat(conditionMessage(error), "\n"))
      }
      attempt(rapls::rapls_fit(rapls::images(.(data$path)), 1:6))
      attempt(rapls::write_image(array(rnorm(27000), c(30, 30, 30)), .(data$path[1])))
    })
  )
  expect_match(messages[1], "Free some disk space")
  expect_match(messages[2], "failed")
  expect_identical(tools::md5sum(list.files(data$folder, full.names = TRUE)), before)
})

test_that("workers share the voxels, and a lost one gives an error, not a partial sum", {
  data <- local_cohort(extension = ".nii.gz")
  fit_files <- function() rapls(y ~ z + images(path), data, ncomp = 2)
  expected <- fit_files()
  local_workers()
  expect_equal(slope_band(fit_files()), slope_band(expected), tolerance = 1e-6)
  skip_on_os("windows")
  lose_a_worker()
  expect_error(fit_files(), "nothing was fitted", class = "rapls_error_worker")
})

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

test_that("an image without values is a missing row, and one with a hole is not", {
  data <- toy_images(30)
  data$x[3, , , ] <- NA
  data$x[5, 6, 5, 2] <- NA
  fit <- suppressMessages(rapls(y ~ x, data, ncomp = 1))
  expect_equal(unname(c(na.action(fit))), 3)
  expect_equal(which(is.na(fit$predictors[[1]]$centre)), 60)
})
