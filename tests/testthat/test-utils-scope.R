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
      attempt(rapls::write_image(array(rnorm(27000), c(30, 30, 30)), .(data$path[1]), diag(4)))
    })
  )
  expect_match(messages[1], "Free some disk space")
  expect_match(messages[2], "\\{1\\}.nii.gz\" failed.*disk has room")
  expect_identical(tools::md5sum(list.files(data$folder, full.names = TRUE)), before)
})
