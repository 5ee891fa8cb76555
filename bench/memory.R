# What a fit adds to the peak memory of a process.

source("bench/measure.R")
if (!file.exists("/proc/self/clear_refs")) {
  quit()
}
report <- new_report("memory")

added_gigabytes <- function(n, points, family, inference = "jackknife") {
  call <- bquote(rapls(y ~ sex + hand + age + fx(x), data, .(family), inference = .(inference)))
  measure_alone(call, bench_data(n, points, family))[["gigabytes"]]
}

add <- function(...) report$add(..., unit = "GB")
add(
  "binomial, 302 x 900,000, no inference",
  "x",
  added_gigabytes(302, 9e5, "binomial", "none"),
  302 * 9e5 * 8e-9,
  0.15
)
add(
  "the same, default call",
  "a tenth of the points",
  added_gigabytes(302, 9e5, "binomial"),
  added_gigabytes(302, 9e4, "binomial"),
  12
)
tall <- added_gigabytes(1e5, 200, "gaussian")
add("gaussian, 100,000 x 200", "x", tall, 0.16, 1)
add(
  "gaussian, 1,000,000 x 200",
  "a tenth of the subjects",
  added_gigabytes(1e6, 200, "gaussian"),
  tall,
  12
)
add("binomial, 50,000 x 200", "one n-by-n matrix", added_gigabytes(5e4, 200, "binomial"), 20)
report$finish()
