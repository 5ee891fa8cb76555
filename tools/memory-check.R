# Calls every compiled routine on small data. CONTRIBUTING.md says how to run it under valgrind.
# With the argument `torture`, R collects garbage at every allocation inside those routines.

library(rapls)
source("tests/testthat/helper-data.R")

if ("torture" %in% commandArgs(TRUE)) {
  for (routine in ls(asNamespace("rapls"), pattern = "^rs_")) {
    if (routine == "rs_resume") {
      next
    }
    enter <- quote({
      force(request)
      gctorture(TRUE)
    })
    suppressMessages(trace(
      routine,
      enter,
      exit = quote(gctorture(FALSE)),
      print = FALSE,
      where = asNamespace("rapls")
    ))
  }
}

few <- rapls_control(groups = 2, start = "random")
data <- toy_data(20, 30, "poisson")
fit <- rapls(y ~ z + x, data, poisson(), max_ncomp = 2, folds = 2, control = few)
stopifnot(
  all.equal(predict(fit, data), predict(fit)),
  (slope_band(fit, type = "simultaneous")$se > 0) == (fit$ncomp > 0)
)
print(rapls_compare(y ~ z + x, data, poisson(), "fpcr", folds = 2))
print(rapls(y ~ x, toy_data(10000, 2), ncomp = 1, control = few))
print(rapls_study(20, methods = c("rapls_random", "fpcr"), replicates = 1, seed = 1))
print(dim(rapls_simulate(3)))

data <- toy_images(10, c(4, 3, 2))
path <- vapply(
  1:10,
  function(row) write_image(data$x[row, , , ], tempfile(fileext = ".nii.gz"), diag(4)),
  ""
)
print(rapls(y ~ z + fx(images(path), smooth = "auto"), data, ncomp = 1, control = few))
print(tryCatch(images(tempfile()), rapls_error = conditionMessage))
