# How often the fixed point is found on the paper's Poisson design, for vignette("simulations").

source("tools/studies/store.R")
replicates <- 500

cells <- expand.grid(n = c(100, 200, 500), scenario = 1:2)
rates <- Map(
  function(n, scenario) {
    colMeans(replicate_rows(replicates, function(seed) {
      data <- rapls_simulate(n, "poisson", scenario, seed = seed)
      fit <- suppressWarnings(rapls(
        y ~ z + fx(x),
        data,
        poisson(),
        select = "aic",
        penalty = 0,
        inference = "none"
      ))
      c(
        found = mean(fit$path$converged[-1]),
        steps = mean(fit$path$iterations[-1]),
        chose_a_miss = !fit$converged
      )
    }))
  },
  cells$n,
  cells$scenario
)
store(
  list(replicates = replicates, rates = print(cbind(cells, do.call(rbind, rates)))),
  "convergence",
  seed = "the replicate's number"
)
