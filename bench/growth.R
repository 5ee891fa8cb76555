# How a call's time grows with its levels, groups and strata. RAPLS_SHARED must name the folder of
# the real data for the last rows.

source("bench/measure.R")
report <- new_report("growth")
compare <- function(work, against, ours, baseline, target) {
  times <- race(ours, baseline, rounds = 3)
  report$add(work, against, times[1], times[2], target)
}

# Tenfold sizes, on 1,000 curves of 30 points unless they say otherwise.
with_sites <- function(family, levels, n = 1000, points = 30) {
  transform(bench_data(n, points, family), site = gl(levels, 1, n))
}
levels <- function(count) {
  data <- with_sites("binomial", count)
  function() suppressWarnings(rapls(y ~ age + site + fx(x), data, binomial()))
}
compare("binomial, a factor of 100 levels", "10 levels", levels(100), levels(10), 12)

memory_for <- function(count) {
  call <- quote(suppressWarnings(rapls(y ~ age + site + fx(x), data, binomial())))
  measure_alone(call, with_sites("binomial", count))[["gigabytes"]]
}
report$add("the memory that it adds", "10 levels", memory_for(100), memory_for(10), 10, unit = "GB")

covariates <- function(count) {
  data <- bench_data(1000, 30, "binomial")
  data$z <- matrix(rnorm(1000 * count), 1000)
  function() rapls(y ~ z + fx(x), data, binomial())
}
compare("binomial, 50 covariates", "5 covariates", covariates(50), covariates(5), 12)

groups <- function(count) {
  data <- with_sites("gaussian", count)
  function() rapls(y ~ age + fx(x, by = site), data)
}
compare("gaussian, 30 groups as `by`", "3 groups", groups(30), groups(3), 12)

strata <- function(n) {
  data <- transform(bench_data(n, 30, "binomial"), psu = gl(n / 2, 2), stratum = gl(n / 4, 4))
  function() rapls(y ~ age + fx(x), data, binomial(), cluster = ~psu, strata = ~stratum)
}
compare("binomial, 4,000 subjects in 1,000 strata", "400 in 100", strata(4000), strata(400), 12)

data <- with_sites("gaussian", 20, 2000, 100)
grouped <- measure_alone(quote(rapls(y ~ age + site + fx(x, by = site), data, tune = TRUE)), data)
plain <- measure_alone(quote(rapls(y ~ age + site + fx(x), data, tune = TRUE)), data)
report$add("gaussian, 2,000 x 100, 20 groups, tune = TRUE", "no `by`", grouped[1], plain[1], 5)
report$add("the memory that it adds", "no `by`", grouped[2], plain[2], unit = "GB")

study_on <- function(threads) {
  function() rapls_study(200, seed = 1, control = rapls_control(threads = threads))
}
compare("rapls_study(), 500 replicates, two cores", "one core", study_on(2), study_on(1), 0.6)

path <- file.path(Sys.getenv("RAPLS_SHARED", "../shared"), "league", "nhanes_wear.rds")
if (file.exists(path)) {
  wear <- readRDS(path)
  wear$site <- gl(100, 1, nrow(wear))
  wear$minute <- col(wear$x) / ncol(wear$x)
  compare(
    "NHANES, binomial, 100 sites",
    "mgcv::gam",
    function() suppressWarnings(rapls(status ~ age + site + fx(x), wear, binomial())),
    function() mgcv::gam(status ~ age + site + s(minute, by = x, k = 30), binomial(), wear),
    1
  )
  model <- survival::Surv(time, status) ~ age + sex + bmi + smoking + fx(x)
  compare(
    "NHANES, Cox, tune = TRUE, with its survey design",
    "no design",
    function() rapls(model, wear, tune = TRUE, weights = weight, cluster = psu, strata = stratum),
    function() rapls(model, wear, tune = TRUE),
    1.5
  )
}
report$finish()
