# The paper's designs, for vignette("simulations"). It needs fdapace and plsRglm.

source("tools/studies/store.R")
replicates <- replicate_count(500)
designs <- c("stated", "inferred")
sizes <- c(100, 200, 500)
cells <- grid_of(n = sizes, scenario = 1:2)

run <- function(family, design, methods, count = replicates, ...) {
  print(summary(rapls_study(sizes, family, 1:2, design, methods, count, seed = 1, ...)))
}

tables <- function() {
  fve <- c(0.99, 1)
  rbind(
    run("gaussian", designs, c("rapls", "fpcr"), fve = fve),
    run("poisson", "stated", c("rapls", "rapls_random", "fpcr"), fve = fve)
  )
}

# These packages take several seconds a fit.
peers <- function() {
  old <- future::plan(future::multisession)
  on.exit(future::plan(old))
  methods <- c("fdapace", "plsRglm")
  rbind(run("gaussian", designs, methods, 10), run("poisson", "stated", methods, 10))
}

# How far our principal component regression is from fdapace's, on held-out subjects.
fpcr_gaps <- function() {
  replicate_rows(20, function(seed) {
    data <- rapls_simulate(400, scenario = 1 + seed %% 2, design = "inferred", seed = seed)
    methods <- c("fpcr", "fdapace")
    link <- rapls_compare(y ~ z + fx(x), data, methods = methods, folds = 2, max_ncomp = 50)$link
    c(gap = sqrt(mean((link[, "fpcr"] - link[, "fdapace"])^2)) / sd(link[, "fdapace"]))
  })
}

fit_as_paper <- function(data) {
  control <- rapls_control(calibration = "cosine")
  rapls(
    y ~ z + fx(x),
    data,
    poisson(),
    select = "aic",
    penalty = 0,
    inference = "none",
    control = control
  )
}

# Two more Poisson designs, with the inferred covariate: as stated otherwise, and with an intercept
# of 1.
poisson_designs <- function() {
  over_cells(merge(cells, data.frame(intercept = c(0.5, 1))), function(n, scenario, intercept) {
    means_of(replicates / 2, function(seed) {
      data <- rapls_simulate(n, "poisson", scenario, "inferred", seed)
      truth <- attr(data, "slope")
      weights <- trapezoid_rule(length(truth))
      data$y <- rpois(n, exp(intercept + data$z + drop(data$x %*% (weights * truth))))
      fit <- fit_as_paper(data)
      c(slope = sum(weights * (slope(fit) - truth)^2), alpha = (coef(fit)[["z"]] - 1)^2)
    })
  })
}

# How often the Poisson fixed point is found.
convergence <- function() {
  over_cells(cells, function(n, scenario) {
    means_of(replicates, function(seed) {
      path <- fit_as_paper(rapls_simulate(n, "poisson", scenario, seed = seed))$path[-1, ]
      c(found = mean(path$converged), steps = mean(path$iterations))
    })
  })
}

# The slope's mean squared error over its mean square, by default and with `tune = TRUE`.
tuning <- function() {
  over_cells(cells, function(n, scenario) {
    means_of(replicates / 5, function(seed) {
      data <- rapls_simulate(n, scenario = scenario, seed = seed)
      error <- function(tune) {
        fit <- rapls(y ~ z + fx(x), data, inference = "none", tune = tune)
        mean((slope(fit) - attr(data, "slope"))^2) / mean(attr(data, "slope")^2)
      }
      c(default = error(FALSE), tuned = error(TRUE))
    })
  })
}

parts <- c("tables", "peers", "fpcr_gaps", "poisson_designs", "convergence", "tuning")
store_parts(parts, "simulations", replicates, c("fdapace", "plsRglm"))
