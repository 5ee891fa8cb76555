toy_affine <- rbind(c(-2, 0, 0, 10), c(0, 2, 0, -8), c(0, 0, 3, 0), c(0, 0, 0, 1))

# toy_images() with each subject in a file of a folder that lasts as long as the test.
local_cohort <- function(data = toy_images(), extension = ".nii", env = parent.frame()) {
  data$folder <- withr::local_tempdir(.local_envir = env)
  data$path <- file.path(data$folder, paste0("100% {", seq_along(data$y), "}", extension))
  for (row in seq_along(data$y)) {
    write_image(data$x[row, , , ], data$path[row], toy_affine)
  }
  data
}

voxels_of <- function(path) read_voxels(as_term(fx(images(path))))

run_nibabel <- function(...) {
  has_nibabel <- function(python) {
    nzchar(python) && system2(python, c("-c", shQuote("import nibabel")), stderr = FALSE) == 0
  }
  python <- Find(has_nibabel, Sys.which(c("/usr/bin/python3", "python3")))
  testthat::skip_if(is.null(python), "nibabel is not installed")
  stopifnot(system2(python, shQuote(c(testthat::test_path("nibabel-forms.py"), ...))) == 0)
}

read_doubles <- function(path) readBin(path, "double", file.size(path) / 8)

# Sets bytes of a file from the `offset` that the standard gives for a field.
patch_file <- function(path, offset, values, size) {
  bytes <- readBin(path, "raw", file.size(path))
  patch <- writeBin(values, raw(), size = size, endian = "little")
  writeBin(replace(bytes, offset + seq_along(patch), patch), path)
  path
}

# One 4-D file of the 3-D ones from write_image().
stack_files <- function(paths, target) {
  bytes <- lapply(paths, function(path) readBin(path, "raw", file.size(path)))
  writeBin(c(bytes[[1]], unlist(lapply(bytes[-1], `[`, -(1:352)))), target)
  patch_file(patch_file(target, 40, 4L, 2), 48, length(paths), 2)
}
