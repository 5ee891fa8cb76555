# Survival times and classes, beside a binomial fit of the same curves.

source("bench/measure.R")
report <- new_report("outcomes")

with_outcomes <- function(n, points) {
  data <- bench_data(n, points, "gaussian")
  in_parts <- function(count) cut(rank(data$y), count, seq_len(count))
  data$binomial <- in_parts(2)
  data$ordinal <- in_parts(5)
  data$multinomial <- in_parts(4)
  data$cox <- survival::Surv(rexp(n, exp(data$y / 2)), rbinom(n, 1, 0.5))
  data
}

fit_to <- function(data, family, ...) {
  function() rapls(reformulate(c("sex", "age", "x"), family), data, family, ...)
}

for (size in list(c(300, 100), c(2000, 150), c(300, 20000), c(20000, 8))) {
  data <- with_outcomes(size[1], size[2])
  families <- c(binomial = NA, cox = 2, ordinal = 2, multinomial = 8)
  times <- do.call(race, c(lapply(setNames(nm = names(families)), fit_to, data = data), rounds = 3))
  for (family in names(families)[-1]) {
    work <- paste0(
      family,
      if (family == "multinomial") " of 4 classes",
      ", ",
      size[1],
      " x ",
      size[2]
    )
    report$add(work, "binomial", times[family], times["binomial"], families[family])
  }
}

sized <- lapply(c(2e5, 5e4), function(n) fit_to(with_outcomes(n, 8), "cox"))
times <- race(sized[[1]], sized[[2]], rounds = 1)
report$add("cox, 200,000 x 8", "a quarter of the subjects", times[1], times[2], 4.5)
report$finish()
