# Curves of the paper's size, beside the packages that users would otherwise take.

source("bench/measure.R")
report <- new_report("peers")

data <- rapls_simulate(500, seed = 1)
folds <- rep_len(1:10, 500)
set.seed(1)
for (rank in c("rank 50", "full rank")) {
  if (rank == "full rank") {
    data$x <- data$x + rnorm(length(data$x), sd = 0.5)
  }
  ours <- function() {
    rapls(y ~ fx(x, quadrature = 1), data, max_ncomp = 15, folds = folds, inference = "none")
  }
  pls_with <- function(method) {
    function() {
      pls::plsr(
        y ~ x,
        15,
        data = data,
        method = method,
        validation = "CV",
        segments = split(1:500, folds)
      )
    }
  }
  if (is.null(if_installed("pls", ours))) {
    next
  }
  check_agreement(
    "Held-out errors",
    ours()$path$cv_deviance[-1],
    c(pls_with("kernelpls")()$validation$PRESS) / 500
  )
  methods <- lapply(
    setNames(nm = c("kernelpls", "simpls", "widekernelpls", "oscorespls")),
    pls_with
  )
  fastest <- names(which.min(do.call(race, c(methods, rounds = 2))))
  times <- race(ours, methods[[fastest]], rounds = 9)
  report$add(
    paste("gaussian, 500 x 900, 10-fold CV to 15, no inference,", rank),
    paste("pls,", fastest),
    times[1],
    times[2],
    15,
    faster = TRUE
  )
}

# The work of a fixed point varies with the data, so times are means over three data sets.
samples <- lapply(1:3, function(seed) rapls_simulate(200, "poisson", seed = seed))
grid <- attr(samples[[1]], "grid")
on_samples <- function(fit) {
  function() {
    for (data in samples) {
      suppressWarnings(fit(data))
    }
  }
}
by_aic <- function(most, inference) {
  on_samples(function(data) {
    rapls(y ~ z + fx(x), data, poisson(), max_ncomp = most, select = "aic", inference = inference)
  })
}
as_train <- function(data) {
  list(
    x = data$x,
    grid = grid,
    z = cbind(data$z),
    y = data$y,
    weights = rep(1, 200),
    offset = numeric(200),
    family = rapls:::as_family(poisson())
  )
}
lf <- function(...) refund::lf(...)
work <- function(most) paste0("Poisson, 200 x 900, AIC to ", most, ", no inference")

# These calls are brief, and a shared machine's pace changes by the second, so they take many turns.
times <- race(
  twenty = by_aic(20, "none"),
  default = on_samples(function(data) rapls(y ~ z + fx(x), data, poisson())),
  tuned = on_samples(function(data) rapls(y ~ z + fx(x), data, poisson(), tune = TRUE)),
  refund = if_installed(
    "refund",
    on_samples(function(data) {
      # pfr() would look for a `data` argument among the global variables.
      with(data, refund::pfr(y ~ z + lf(x, k = 30, argvals = grid), family = poisson()))
    })
  ),
  rounds = 21
) /
  length(samples)
pfr <- "refund::pfr, 30 splines"
report$add("Poisson, 200 x 900, default call", pfr, times["default"], times["refund"], 3, TRUE)
report$add("the same, tune = TRUE", pfr, times["tuned"], times["refund"], 2, TRUE)
report$add(work(20), pfr, times["twenty"], times["refund"], 20, faster = TRUE)

times <- race(
  ten = by_aic(10, "none"),
  twenty = by_aic(20, "none"),
  plsRglm = if_installed(
    "plsRglm",
    on_samples(function(data) rapls:::call_plsrglm(data$y, cbind(data$z, data$x), 10, poisson()))
  ),
  fdapace = if_installed(
    "fdapace",
    on_samples(function(data) rapls:::fit_fdapace(as_train(data), 0.99, 20))
  ),
  rounds = 3
) /
  length(samples)
report$add(work(20), "fdapace and glm", times["twenty"], times["fdapace"], 100, faster = TRUE)
report$add(work(10), "plsRglm", times["ten"], times["plsRglm"], 500, faster = TRUE)
report$finish()
