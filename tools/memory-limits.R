# Fits curves, arrays and files under each `ulimit -v` from 300 MB to 2 GB, and reports how R ended.
# It needs Linux, and takes about fifteen minutes on two cores. Arguments are other limits, in MB.

library(rapls)
for (helper in c("data", "images")) {
  source(file.path("tests/testthat", paste0("helper-", helper, ".R")))
}

folder <- tempfile()
dir.create(folder)
large <- write_image(array(0, c(2, 2, 2)), file.path(folder, "large.nii"), diag(4))
invisible(patch_file(patch_file(large, 40, c(4L, 200L, 200L, 175L, 6L), 2), 70, c(2L, 8L), 2))
writeBin(c(readBin(large, "raw", 352), rep_len(as.raw(0:250), 42e6)), large)
packed <- vapply(
  file.path(folder, paste0(1:20, ".nii.gz")),
  function(path) {
    write_image(array(rpois(48^3, 1), rep(48, 3)), path, diag(4))
  },
  "",
  USE.NAMES = FALSE
)

# Each gives the arguments of rapls_fit().
cases <- list(
  wide_curves = quote(list(matrix(runif(1.2e7), 40), rep(0:1, 20), runif(40), binomial())),
  square_curves = quote(list(matrix(runif(2.4e6), 1500), runif(1500), ncomp = 2)),
  tall_curves = quote(list(
    matrix(runif(2e6), 2e5),
    rpois(2e5, 2),
    family = poisson(),
    ncomp = 1,
    inference = "wald"
  )),
  sketched_curves = quote(list(
    matrix(runif(1.5e6), 2000),
    rep(0:1, 1000),
    family = binomial(),
    max_ncomp = 1,
    penalty = 1
  )),
  condensed_curves = quote(list(matrix(runif(8e6), 4e5), runif(4e5))),
  array = quote(list(fx(array(runif(8e6), c(8, 100, 100, 100)), smooth = 1), runif(8), ncomp = 1)),
  large_files = bquote(list(images(.(large)), 1:6, ncomp = 1)),
  packed_files = bquote(list(fx(images(.(packed)), smooth = 1), runif(20), runif(20), ncomp = 1))
)

saveRDS(cases, file.path(folder, "cases.rds"))
script <- file.path(folder, "child.R")
writeLines(
  con = script,
  deparse(bquote({
    library(rapls)
    cases <- readRDS(.(file.path(folder, "cases.rds")))
    for (name in names(cases)) {
      cat("\n", name, "")
      attempt <- function(arguments) {
        fit <- do.call(rapls_fit, arguments)
        predict(fit, list(x = arguments[[1]], z = if (length(coef(fit)) > 1) arguments[[3]]))
        if (fit$inference$method == "jackknife") {
          slope_band(fit)
        }
        "fitted"
      }
      kind <- function(error) {
        if (grepl("memory|cannot allocate", error$message)) "refused" else error$message
      }
      cat(tryCatch(suppressMessages(attempt(eval(cases[[name]]))), error = kind))
      invisible(gc())
    }
  }))
)

run_under <- function(megabytes) {
  command <- sprintf("ulimit -v %d; timeout 90 Rscript %s 2>&1", 1000 * megabytes, shQuote(script))
  printed <- trimws(suppressWarnings(system(command, intern = TRUE)))
  status <- c(attr(printed, "status"), 0)[1]
  has_started <- any(startsWith(printed, names(cases)[1]))
  ending <- if (status == 0) {
    "lived"
  } else if (status == 124) {
    "hung"
  } else {
    "aborted"
  }
  odd <- printed[nzchar(printed) & !grepl("(fitted|refused)$", printed)]
  data.frame(
    megabytes,
    ending = paste0(ending, if (!has_started) " before rapls ran"),
    fitted = sum(endsWith(printed, "fitted")),
    refused = sum(endsWith(printed, "refused")),
    other = substr(toString(odd), 1, 120)
  )
}

limits <- if (length(commandArgs(TRUE)) > 0) as.integer(commandArgs(TRUE)) else seq(300, 2000, 25)
results <- do.call(rbind, parallel::mclapply(limits, run_under, mc.cores = 2))
print(results, right = FALSE, width = 200)
print(table(results$ending))
quit(status = as.integer("aborted" %in% results$ending))
