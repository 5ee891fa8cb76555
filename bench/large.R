# Large matrices in memory, beside the one matrix product that any method needs. It takes 5 GB.

source("bench/measure.R")
report <- new_report("large")
formula <- y ~ sex + hand + age + fx(x)
fit_to <- function(data, family, ...) {
  force(data)
  function() rapls(formula, data, family, ...)
}

# Time at ten times the size, which would be 10 if nothing else cost anything.
report_growth <- function(work, small, large) {
  times <- race(large, small, rounds = 3)
  report$add(work, "a tenth of it", times[1], times[2], 12)
}

data <- bench_data(302, 9e5, "binomial")
default <- fit_to(data, binomial())
no_inference <- fit_to(data, binomial(), inference = "none")
times <- race(
  product = function() tcrossprod(data$x),
  default = default,
  no_inference = no_inference,
  one_thread = fit_to(data, binomial(), control = rapls_control(threads = 1)),
  two_threads = fit_to(data, binomial(), control = rapls_control(threads = 2)),
  fixed = function() rapls_cv(formula, data, binomial(), folds = "loo", tuning = "fixed"),
  rounds = 7
)
report$add(
  "binomial, 302 x 900,000, default call",
  "tcrossprod",
  times["default"],
  times["product"],
  1.25
)
report$add("the same, no inference", "tcrossprod", times["no_inference"], times["product"], 2)
report$add(
  "the default call on two threads",
  "one thread",
  times["two_threads"],
  times["one_thread"],
  1.7,
  faster = TRUE
)
report$add("leave-one-out, fixed tuning", "tcrossprod", times["fixed"], times["product"], 3)
nested <- race(function() rapls_cv(formula, data, binomial(), folds = "loo"), rounds = 1)
report$add("leave-one-out, nested tuning", "tcrossprod", nested, times["product"])

fit <- default()
weighted <- slope(fit) * c(0.5, rep(1, 9e5 - 2), 0.5) / (9e5 - 1)
check_agreement(
  "Predictions",
  predict(fit, data),
  model.matrix(fit) %*% coef(fit, "plugin") + data$x %*% weighted
)
times <- race(function() predict(fit, data), function() data$x %*% weighted)
report$add("predict(), 302 x 900,000", "x %*% b", times[1], times[2], 1)
report_growth("900,000 points", fit_to(bench_data(302, 9e4, "binomial"), binomial()), default)
rm(default, no_inference, fit)

data <- bench_data(3000, 9e4, "binomial")
times <- race(fit_to(data, binomial()), function() tcrossprod(data$x), rounds = 3)
report$add("binomial, 3,000 x 90,000, default call", "tcrossprod", times[1], times[2], 4)

data <- bench_data(1e5, 200, "gaussian")
default <- fit_to(data, gaussian())
times <- race(default, function() crossprod(data$x), rounds = 7)
report$add("gaussian, 100,000 x 200, default call", "crossprod", times[1], times[2], 8)
report_growth("1,000,000 subjects", default, fit_to(bench_data(1e6, 200, "gaussian"), gaussian()))

report$finish()
