# Lints every R file and vignette in the tree. Run by `make lint`.

library(rapls)
library(testthat)

# The scripts and vignettes share helpers, which the linter must be able to see.
setup <- knitr::purl("vignettes/shared/_setup.Rmd", output = tempfile(), quiet = TRUE)
for (file in c(
  Sys.glob("tests/testthat/helper-*.R"),
  "tools/studies/store.R",
  "tools/studies/peers.R",
  "bench/measure.R",
  setup
)) {
  source(file)
}

files <- list.files(
  c("R", "tests", "tools", "bench", "vignettes"),
  "\\.(R|Rmd)$",
  full.names = TRUE,
  recursive = TRUE
)
lints <- unlist(lapply(files, lintr::lint), recursive = FALSE)
for (lint in lints) {
  print(lint)
}
cat(length(lints), "lints in", length(files), "files\n")
quit(status = as.integer(length(lints) > 0))
