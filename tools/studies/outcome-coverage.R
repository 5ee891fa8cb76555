# Intervals and tests for survival times, classes and overdispersed counts on real curves, for
# vignette("outcomes").

source("tools/studies/store.R")
replicates <- replicate_count(150)
designs <- real_designs()

# Censoring times are exponential, at the rate that censors this share on average.
survival_times <- function(eta, share) {
  rate <- exp(uniroot(function(log_rate) mean(plogis(log_rate - eta)) - share, c(-20, 20))$root)
  times <- rexp(length(eta), exp(eta))
  ends <- rexp(length(eta), rate)
  survival::Surv(pmin(times, ends), times <= ends)
}

# Each has the coefficient 0.5 for z and the design's slope; in the multinomial, its last class has.
outcomes <- list(
  "cox, 30% censored" = function(eta) survival_times(eta, 0.3),
  "cox, 70% censored" = function(eta) survival_times(eta, 0.7),
  ordinal = function(eta) ordered(findInterval(eta + rlogis(length(eta)), c(-1.2, 0, 1.2))),
  multinomial = function(eta) factor(max.col(cbind(0, -eta / 2, eta) - log(rexp(3 * length(eta))))),
  negbin = function(eta) rnbinom(length(eta), 2, mu = exp(1 + eta))
)

# The three slopes take turns.
cells <- grid_of(curves = names(designs), outcome = names(outcomes))
score_cell <- function(curves, outcome, tune = FALSE) {
  family <- sub(",.*", "", outcome)
  rows <- replicate_rows(replicates, function(seed) {
    design <- designs[[curves]][[seed %% 3 + 1]]
    data <- real_sample(design)
    data$y <- outcomes[[outcome]](data$eta)
    fit <- suppressWarnings(rapls(y ~ z + fx(x), data, family, tune = tune))
    limits <- utils::tail(confint(fit), 1)
    band <- slope_band(fit, class = if (family == "multinomial") "3")
    data$y <- outcomes[[outcome]](0.5 * data$z)
    null <- suppressWarnings(rapls(y ~ z + fx(x), data, family, 0, penalty = 0, inference = "none"))
    c(
      covariate = limits[1] <= 0.5 && 0.5 <= limits[2],
      pointwise = mean(band$lower <= design$slope & design$slope <= band$upper),
      size = rapls_test(null)$p.value < 0.05
    )
  })
  as.data.frame(t(colMeans(rows)))
}

coverage <- function() over_cells(cells, score_cell)
tuned <- function() {
  over_cells(cbind(cells[cells$outcome == "cox, 70% censored", ], tune = TRUE), score_cell)
}
store_parts(c("coverage", "tuned"), "outcome-coverage", replicates)
