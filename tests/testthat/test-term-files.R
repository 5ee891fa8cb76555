test_that("files in every form that nibabel writes have nibabel's voxels and affine", {
  folder <- withr::local_tempdir()
  run_nibabel("write", folder)
  expected <- list.files(folder, "\\.expected$", full.names = TRUE)
  expect_length(expected, 133)
  for (dump in expected) {
    path <- sub("\\.expected$", "", dump)
    read <- c(attr(images(path), "space")$affine, t(voxels_of(path)))
    expect_equal(read, read_doubles(dump), tolerance = 1e-7, label = basename(path))
  }
  for (path in file.path(folder, c("analyze-big.hdr", "analyze-little.hdr"))) {
    expect_equal(
      c(voxels_of(path)),
      read_doubles(paste0(path, ".voxels"))[-(1:12)],
      tolerance = 1e-7
    )
    expect_equal(fx(images(path))$quadrature, 12)
  }
  others <- c(MGZ = "surfer.mgz", GIFTI = "surface.gii", CIFTI = "grey.dscalar.nii")
  for (format in names(others)) {
    expect_rapls_error(
      images(file.path(folder, others[format])),
      paste0(others[format], ".*", format)
    )
  }
  expect_rapls_error(images(file.path(folder, "colours.nii")), "colours.nii.*RGB")
  expect_rapls_error(
    images(file.path(folder, c("form-trailing.nii", "form-four.nii.gz"))),
    "form-four.*6 volumes"
  )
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

test_that("an unused dimension of zero counts as one", {
  values <- array(1:24, 2:4)
  path <- write_image(values, withr::local_tempfile(fileext = ".nii"), toy_affine)
  expect_equal(c(voxels_of(patch_file(patch_file(path, 40, 4L, 2), 48, 0L, 2))), c(values))
})
