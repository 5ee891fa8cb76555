# 944 real lesion maps at 1 mm, without a mask. RAPLS_SHARED must name the folder of the real data.

source("bench/measure.R")
folder <- file.path(Sys.getenv("RAPLS_SHARED", "../shared"), "stroke")
if (!dir.exists(folder)) {
  quit()
}
report <- new_report("lesions")
patients <- read.csv(file.path(folder, "participants.csv"))
patients$path <- file.path(folder, patients$file)

fit <- NULL
times <- race(
  function() fit <<- rapls(nihss ~ age + sex + fx(images(path)), patients),
  function() system2("gzip", c("-dc", shQuote(patients$path)), stdout = FALSE),
  rounds = 3
)
work <- paste(nobs(fit), "lesion maps of 4 million voxels, default call")
report$add(work, "gzip -dc", times[1], times[2], 1)

# Boxes of 24 mm, of which these 160 hold the most lesions.
boxes <- lapply(1:3, function(axis) (slice.index(slope(fit), axis) - 1) %/% 24)
boxes <- boxes[[1]] + 10 * boxes[[2]] + 100 * boxes[[3]]
loads <- sort(-rowsum(c(lesion_counts(images(patients$path))), c(boxes))[, 1])
atlas <- array(match(boxes, as.double(names(loads)[1:160]), 0L), dim(boxes))
regions <- measure_alone(
  quote(slope_regions(data$fit, data$atlas, data = data$patients)),
  list(fit = fit, atlas = atlas, patients = patients)
)
report$add("slope_regions() of 160 regions", "the fit", regions[["seconds"]], times[1], 2)
report$add(
  "its memory, with the fit",
  "2 GB",
  regions[["gigabytes"]] + c(object.size(fit)) / 1e9,
  2,
  1,
  unit = "GB"
)

whole <- prod(dim(slope(fit))) * nobs(fit) / 1e9
scratch <- rapls:::with_scope(function(scope) {
  term <- rapls:::as_term(fx(images(patients$path)))
  staged <- rapls:::stage_terms(list(term), scope, rapls_control())[[1]]
  sum(file.size(staged$source$volumes$path)) / 1e9
})
report$add("its scratch files", "the voxels", scratch, whole, 0.4 / whole, unit = "GB")
saveRDS(fit, saved <- tempfile())
report$add("the fit, saved", "100 MB", file.size(saved) / 1e9, 0.1, 1, unit = "GB")

# The count has no result as large as an image, so its memory is that of the files.
reading <- measure_alone(
  quote(rapls:::with_scope(function(scope) {
    control <- rapls_control(memory = 6e7)
    staged <- rapls:::stage_terms(list(rapls:::as_term(fx(images(data)))), scope, control)[[1]]
    rapls:::call_rust(rapls:::rs_count_non_finite, term = rapls:::reading_of(staged))
  })),
  patients$path
)
report$add("packing and reading the files", "`memory`", reading[[2]], 0.06, 1, unit = "GB")
report$finish()
