# The error of the slope with and without `tune = TRUE`, for vignette("comparison"). RAPLS_SHARED
# must name the folder of the real data. About 10 minutes on two cores.

source("tools/studies/store.R")
source(shared_path("real-curves.R"), chdir = TRUE)
replicates <- as.integer(Sys.getenv("RAPLS_REPLICATES", 200))

# Mean squared errors over the mean square of the `truth`.
relative_errors <- function(draw, family, truth) {
  errors <- replicate_rows(replicates, function(seed) {
    data <- draw(seed)
    error <- function(tune) {
      fit <- rapls(y ~ z + fx(x), data, family, inference = "none", tune = tune)
      mean((slope(fit) - truth)^2) / mean(truth^2)
    }
    c(default = error(FALSE), tuned = error(TRUE))
  })
  as.data.frame(t(colMeans(errors)))
}

real <- over_cells(
  grid_of(shape = c("smooth", "local", "natural"), curves = names(real_curves)),
  function(shape, curves) {
    design <- real_design(real_curves[[curves]], shape)
    relative_errors(function(seed) real_sample(design), "gaussian", design$slope)
  }
)

paper <- over_cells(
  grid_of(n = c(100, 200, 500), scenario = 1:2),
  function(n, scenario) {
    draw <- function(seed) rapls_simulate(n, scenario = scenario, seed = seed)
    relative_errors(draw, "gaussian", attr(draw(1), "slope"))
  }
)

store(
  list(real = real, paper = paper, replicates = replicates),
  "slopes",
  paste("1 to", replicates)
)
