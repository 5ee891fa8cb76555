# A day of minutes from a wearable cohort, and other sizes at which tuning is most of the work.
# Every row is a whole call, with cross-validation and inference. It takes 8 GB.

source("bench/measure.R")
report <- new_report("cohorts")

# An autoregression under white noise, so of full rank, with an outcome of each family.
cohort_data <- function(n, points, measured = identity) {
  set.seed(1)
  x <- matrix(rnorm(n * points), n)
  x[, 1] <- x[, 1] / sqrt(1 - 0.97^2)
  for (point in 2:points) {
    x[, point] <- 0.97 * x[, point - 1] + x[, point]
  }
  x[] <- measured(x + rnorm(n * points, sd = 3))
  effect <- c(scale(x %*% sin(2 * pi * seq_len(points) / points)))
  data <- data.frame(sex = rbinom(n, 1, 0.5), age = rnorm(n) + 0.3 * effect)
  eta <- 0.3 * data$age + 0.7 * effect
  data$binomial <- rbinom(n, 1, plogis(eta))
  data$poisson <- rpois(n, exp(0.5 + eta / 2))
  data$cox <- survival::Surv(rexp(n, exp(eta)), rbinom(n, 1, 0.3))
  data$x <- x
  data
}

fit_to <- function(data, family, ...) {
  function() rapls(reformulate(c("sex", "age", "fx(x)"), family), data, family, ...)
}

# pfr() would look for a `data` argument among the global variables.
lf <- function(...) refund::lf(...)
pfr_to <- function(data, family) {
  call <- bquote(refund::pfr(.(as.name(family)) ~ sex + age + lf(x, k = 30), family = .(family)))
  if_installed("refund", function() eval(call, data))
}
pfr <- "refund::pfr, 30 splines"

data <- cohort_data(5000, 1440)
calls <- list(
  "binomial, 5,000 x 1,440" = fit_to(data, "binomial"),
  "the same, tune = TRUE" = fit_to(data, "binomial", tune = TRUE),
  "Cox, 5,000 x 1,440" = fit_to(data, "cox"),
  "Poisson, 5,000 x 1,440, tune = TRUE" = fit_to(data, "poisson", tune = TRUE)
)
times <- do.call(race, c(calls, product = function() crossprod(data$x), rounds = 3))
for (work in names(calls)) {
  report$add(
    work,
    "crossprod",
    times[work],
    times["product"],
    if (work == names(calls)[1]) 15 else 25
  )
}
times <- race(fit_to(data, "poisson"), pfr = pfr_to(data, "poisson"), rounds = 3)
report$add("Poisson, 5,000 x 1,440", pfr, times[1], times["pfr"], 1, faster = TRUE)

data <- cohort_data(5000, 1440, function(level) rpois(length(level), exp(1 + level / 4)))
times <- race(
  fit_to(data, "poisson"),
  tuned = fit_to(data, "poisson", tune = TRUE),
  pfr = pfr_to(data, "poisson"),
  rounds = 3
)
report$add("Poisson, 5,000 x 1,440 skewed counts", pfr, times[1], times["pfr"], 1, faster = TRUE)
report$add("the same, tune = TRUE", pfr, times["tuned"], times["pfr"], faster = TRUE)

data <- cohort_data(5e4, 200)
times <- race(fit_to(data, "binomial"), pfr = pfr_to(data, "binomial"), rounds = 3)
report$add("binomial, 50,000 x 200", pfr, times[1], times["pfr"], 5, faster = TRUE)

data <- bench_data(300, 64^3, "binomial")
volumes <- replace(as.list(data), "x", list(array(data$x, c(300, 64, 64, 64))))
times <- race(
  function() rapls(y ~ sex + age + fx(x), volumes, binomial(), tune = TRUE),
  function() tcrossprod(data$x),
  rounds = 3
)
report$add("binomial, 300 x 64^3, tune = TRUE", "tcrossprod", times[1], times[2], 10)
rm(volumes)

if (file.exists("/proc/self/clear_refs")) {
  alone <- function(data) {
    measure_alone(quote(rapls(binomial ~ sex + age + fx(x), data, binomial())), data)
  }
  base <- alone(cohort_data(5000, 1440))
  for (size in list(c(5e4, 1440), c(5000, 14400))) {
    grown <- alone(cohort_data(size[1], size[2]))
    work <- paste("binomial,", paste(prettyNum(as.integer(size), ","), collapse = " x "))
    report$add(work, "5,000 x 1,440", grown[1], base[1], 12)
    report$add("the memory that it adds", "5,000 x 1,440", grown[2], base[2], 12, unit = "GB")
  }
  data <- cohort_data(1e4, 2e4)
  wide <- alone(data)
  product <- race(function() tcrossprod(data$x), rounds = 3)
  report$add("binomial, 10,000 x 20,000", "tcrossprod", wide[1], product, 3)
  report$add("the memory that it adds", "one n-by-n matrix", wide[2], 0.8, 4, unit = "GB")
}
report$finish()
