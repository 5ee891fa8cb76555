# The paper's four tables, for vignette("simulations"). It needs fdapace and plsRglm.

source("tools/studies/store.R")
seed <- 1

run <- function(family, design, methods, replicates, ...) {
  rapls_study(c(100, 200, 500), family, 1:2, design, methods, replicates, seed, ...)
}

designs <- c("stated", "inferred")
studies <- list(
  run(c("gaussian", "poisson"), "stated", "rapls", 500),
  run("gaussian", "inferred", "rapls", 500),
  run("poisson", "stated", "rapls_random", 500),
  run("gaussian", designs, "fpcr", 500, fve = c(0.99, 1)),
  run("poisson", "stated", "fpcr", 500, fve = c(0.99, 1))
)

future::plan(future::multisession)
peers <- c("fdapace", "plsRglm")
studies <- c(
  studies,
  list(run("gaussian", designs, peers, 10), run("poisson", "stated", peers, 10))
)
future::plan(future::sequential)

# How far our principal component regression is from fdapace's, on held-out subjects.
agreement <- replicate_rows(20, function(seed) {
  data <- rapls_simulate(400, scenario = 1 + seed %% 2, design = "inferred", seed = seed)
  link <- rapls_compare(
    y ~ z + fx(x),
    data,
    methods = c("fpcr", "fdapace"),
    folds = 2,
    max_ncomp = 50
  )$link
  c(gap = sqrt(mean((link[, "fpcr"] - link[, "fdapace"])^2)) / sd(link[, "fdapace"]))
})

table <- print(summary(do.call(rbind, studies)))
store(
  list(table = table, fpcr_gaps = print(agreement$gap)),
  "simulations",
  seed,
  peers
)
