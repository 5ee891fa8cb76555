# Saves fits in the current format as a test fixture. Run it once, when the format is raised.

library(rapls)
source("tests/testthat/helper-data.R")

data <- as.list(toy_data(30, 10, "binomial"))
data$holes <- replace(data$x, seq(5, 300, by = 7), NA)
data$picture <- toy_images(30, c(3, 3, 2))$x
fits <- suppressMessages(list(
  rapls(y ~ z + group + fx(x, grid = 1:10), data, binomial(), ncomp = 2),
  rapls(
    z ~ group + fx(holes, gaps = "pace") + fx(picture, smooth = 1, sparsity = 0.2),
    data,
    ncomp = 2
  )
))
saved <- lapply(fits, function(fit) {
  list(
    fit = fit,
    data = data,
    results = list(confint(fit), slope_band(fit), vip(fit), rapls_test(fit)$p.value)
  )
})

path <- file.path("tests/testthat/fixtures", paste0("format-", fits[[1]]$format_version, ".rds"))
stopifnot("A released format's fixture must never change" = !file.exists(path))
saveRDS(saved, path, compress = "xz")
