# The paper's application at full size: 302 float32 volumes of 160 x 160 x 96, about 900,000
# voxels in the mask. It takes 3 GB of memory and 12 GB in tempdir().

source("bench/measure.R")
report <- new_report("files")
set.seed(1)
shape <- c(160, 160, 96)
voxel <- arrayInd(seq_len(prod(shape)), shape)
distance <- function(centre, radii) sqrt(colSums(((t(voxel) - centre) / radii)^2))
inside <- which(distance(c(80, 80, 48), c(66, 74, 44)) < 1)
planted <- distance(c(55, 60, 55), 9)[inside] < 1
patterns <- sapply(1:6, function(k) cos(voxel[inside, 1 + k %% 3] * k / 25))

# write_image() stores doubles, so its header is changed to say float32.
folder <- tempfile()
dir.create(folder)
mask <- write_image(
  array(seq_len(prod(shape)) %in% inside, shape),
  file.path(folder, "mask.nii"),
  diag(c(1.5, 1.5, 1.5, 1))
)
header <- replace(readBin(mask, "raw", 352), 71:74, writeBin(c(16L, 32L), raw(), size = 2))

draw_subjects <- function(n) {
  data.frame(
    sex = rbinom(n, 1, 0.5),
    hand = rbinom(n, 1, 0.9),
    age = rnorm(n),
    ad = rbinom(n, 1, 0.3)
  )
}
subjects <- draw_subjects(302)
subjects$path <- file.path(folder, paste0(1:302, ".nii"))
x <- matrix(0, 302, length(inside))
for (row in 1:302) {
  values <- 10 +
    patterns %*% rnorm(6, sd = 0.1) -
    planted * rnorm(1, subjects$ad[row], 0.5) +
    runif(length(inside), -1, 1)
  bytes <- writeBin(replace(numeric(prod(shape)), inside, values), raw(), size = 4)
  writeBin(c(header, bytes), subjects$path[row])
  x[row, ] <- readBin(bytes, "double", prod(shape), size = 4)[inside]
}
invisible(parallel::mclapply(subjects$path, function(path) {
  system2("gzip", c("-1k", shQuote(path)))
}))
compressed <- transform(subjects, path = paste0(path, ".gz"))

fit_to <- function(data, ...) {
  function() rapls(ad ~ sex + hand + age + fx(images(path, mask = mask)), data, binomial(), ...)
}
fit <- fit_to(subjects)()
in_memory <- rapls(
  ad ~ sex + hand + age + fx(x, quadrature = 1.5^3),
  subjects,
  binomial(),
  inference = "none"
)
check_agreement("Slopes from the files and from memory", slope(fit)[inside], slope(in_memory))
cat(
  "The map peaks in the planted region:",
  peaks <- planted[which.max(abs(slope(fit)[inside]))],
  "\n"
)
stopifnot(peaks)

times <- race(
  product = function() tcrossprod(x),
  plain = fit_to(subjects),
  compressed = fit_to(compressed),
  gzip = function() system2("gzip", c("-t", shQuote(compressed$path))),
  rounds = 3
)
report$add("302 .nii files, default call", "tcrossprod", times["plain"], times["product"], 4)
report$add(
  "302 .nii.gz files, default call",
  "4 tcrossprod + gzip -t",
  times["compressed"],
  4 * times["product"] + times["gzip"],
  1
)

# A new process shows the whole peak, R's own memory included.
process_peak <- function(data) {
  saveRDS(data, input <- tempfile())
  in_new_process(bquote({
    fit <- rapls(
      ad ~ sex + hand + age + fx(images(path, mask = .(mask))),
      readRDS(.(input)),
      binomial()
    )
    cat(resident_bytes("VmHWM") / 1e9)
  }))
}
rm(x)
peak <- process_peak(subjects)
report$add("302 .nii files, peak memory", "1 GB", peak, 1, 1, unit = "GB")
report$add("302 .nii.gz files, peak memory", "1 GB", process_peak(compressed), 1, 1, unit = "GB")

# Ten times the files would not fit on the disk, so each is read from ten starting points.
shifted <- file.path(folder, paste0(rep(1:302, 10), "-", rep(1:10, each = 302), ".hdr"))
for (row in seq_along(shifted)) {
  pair_header <- replace(
    header,
    c(109:112, 345:348),
    c(writeBin(352 - 4 * ((row - 1) %/% 302), raw(), size = 4), charToRaw("ni1"), as.raw(0))
  )
  writeBin(pair_header, shifted[row])
  file.symlink(subjects$path[(row - 1) %% 302 + 1], sub("hdr$", "img", shifted[row]))
}
cohort <- cbind(draw_subjects(3020), path = shifted)
cohort$ad <- subjects$ad
seconds <- system.time(large_peak <- process_peak(cohort))[["elapsed"]]
allowance <- peak + (rapls_control()$memory + 7 * 8 * 3020^2) / 1e9
report$add(
  "3,020 files, peak memory",
  "that of 302, the budget and 7 n-by-n matrices",
  large_peak,
  allowance,
  1,
  unit = "GB"
)
report$add("3,020 files, default call", "302 files", seconds, times["plain"])
report$finish()
