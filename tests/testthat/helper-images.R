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

voxels_of <- function(path) {
  control <- rapls_control()
  with_scope(function(scope) {
    term_values(stage_terms(list(as_term(fx(images(path)))), scope, control)[[1]], control)
  })
}

run_nibabel <- function(...) {
  has_nibabel <- function(python) {
    nzchar(python) && system2(python, c("-c", shQuote("import nibabel")), stderr = FALSE) == 0
  }
  python <- Find(has_nibabel, Sys.which(c("/usr/bin/python3", "python3")))
  testthat::skip_if(is.null(python), "nibabel is not installed")
  stopifnot(system2(python, shQuote(c(testthat::test_path("nibabel-forms.py"), ...))) == 0)
}

read_doubles <- function(path) readBin(path, "double", file.size(path) / 8)
