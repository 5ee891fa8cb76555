# Known slopes on real curves. The curves lie on equal steps from 0 to 1, and each slope is scaled
# so that their effect has a standard deviation of 1.

# Each set of curves, and the real trait that its "natural" slope predicts.
real_sets <- list(
  tecator = c("tecator", "protein"),
  dti = c("dti", "case"),
  phoneme = c("phoneme", "sound"),
  fuel = c("fuel_nir", "h2o"),
  sugar = c("sugar_ash", "y")
)

# These three have an effect everywhere, in one stretch, and wherever the real trait has one.
real_shapes <- c("smooth", "local", "natural")

# These are zero but for one or two stretches.
stretch_shapes <- c("local", "two", "flat")

curve_effect <- function(x, slope) {
  drop(scale(x, scale = FALSE) %*% (trapezoid_rule(ncol(x)) * slope))
}

# Kernel ridge regression of the trait, with a slope that is smooth over 2% of the domain.
natural_slope <- function(x, trait, grid) {
  centred <- scale(x, scale = FALSE)
  smoothed <- tcrossprod(exp(-(outer(grid, grid, `-`) / 0.02)^2 / 2), centred)
  kernel <- centred %*% smoothed
  diag(kernel) <- diag(kernel) + sum(diag(kernel)) / 1000
  drop(smoothed %*% solve(kernel, c(scale(as.numeric(trait)))))
}

# The curves `x` of a set, with their `grid`, the `slope` and each one's `effect`.
real_design <- function(curves, shape) {
  data <- read_set(real_sets[[curves]][1])
  grid <- seq(0, 1, length.out = ncol(data$x))
  is_within <- function(from, to) grid > from & grid < to
  hump <- function(from, to) is_within(from, to) * sin(pi * (grid - from) / (to - from))^2
  to_unit <- function(slope) slope / sd(curve_effect(data$x, slope))
  slope <- to_unit(switch(
    shape,
    smooth = sin(2 * pi * grid) + 2 * exp(-((grid - 0.7) / 0.07)^2),
    local = hump(0.7, 0.9),
    natural = natural_slope(data$x, data[[real_sets[[curves]][2]]], grid),
    two = to_unit(hump(0.15, 0.3)) - to_unit(hump(0.6, 0.75)),
    flat = is_within(0.4, 0.6)
  ))
  list(x = data$x, grid = grid, slope = slope, effect = curve_effect(data$x, slope))
}

# For each set of curves, its design with each of the `shapes`.
real_designs <- function(shapes = real_shapes) {
  lapply(setNames(nm = names(real_sets)), function(curves) {
    lapply(setNames(nm = shapes), real_design, curves = curves)
  })
}

draw_outcome <- function(eta, family) {
  if (family == "gaussian") eta + rnorm(length(eta)) else rbinom(length(eta), 1, plogis(eta))
}

# The covariate `z` is correlated 0.8 with the curves' effect, and has the coefficient 0.5.
real_sample <- function(design, family = "gaussian") {
  data <- data.frame(z = 0.8 * design$effect + 0.6 * rnorm(length(design$effect)))
  data$eta <- 0.5 * data$z + design$effect
  data$y <- draw_outcome(data$eta, family)
  data$x <- design$x
  data
}

# Whether any of the `windows` lies wholly where the slope is zero, and whether one that does not is
# within a quarter or a half of the domain, give or take a grid step.
score_windows <- function(windows, design) {
  acting <- design$grid[design$slope != 0]
  meets <- function(from, to) any(acting > from - 1e-9 & acting < to + 1e-9)
  is_true <- as.logical(Map(meets, windows$from, windows$to))
  narrowest <- min((windows$to - windows$from)[is_true], Inf)
  c(false = !all(is_true), quarter = narrowest <= 0.26, half = narrowest <= 0.51)
}

# Each study has two arms with one slope. Its `noise` is normal given the curves, with the standard
# deviation `spread`. So the marginal model holds for every family.
draw_study <- function(curves, study, family) {
  pool <- nrow(curves$x)
  rows <- if (study == "clusters") sample(pool, 400, replace = TRUE) else seq_len(pool)
  count <- length(rows)
  effect <- curves$effect[rows]
  data <- data.frame(z = 0.8 * effect + 0.6 * rnorm(count), weight = 1)
  data$arm <- factor(runif(count) < 0.3)
  spread <- 1
  noise <- rnorm(count)
  if (study == "growing") {
    spread <- exp(effect / 2) * ifelse(data$arm == "TRUE", 2, 1)
    noise <- noise * (spread <- spread / sqrt(mean(spread^2)))
  } else if (study == "clusters") {
    data$unit <- rep(1:40, each = 10)
    data$arm <- factor(data$unit %% 2 == 0)
    noise <- (0.7 * rnorm(40)[data$unit] * effect + 0.5 * rnorm(40)[data$unit] + noise) / 1.3
    spread <- sqrt(0.49 * effect^2 + 1.25) / 1.3
  } else if (study == "survey") {
    data$unit <- sample(rep_len(1:30, count))
    data$stratum <- data$unit %% 15
    data$weight <- 1e4 * exp(0.7 * rnorm(count))
    noise <- sqrt(0.1) * rnorm(30)[data$unit] + sqrt(0.9) * noise
  }
  eta <- 0.5 * data$z + effect
  chance <- pnorm(noise / spread)
  end <- rexp(count, 0.4)
  time <- -log(chance) / exp(eta)
  data$y <- switch(
    family,
    gaussian = eta + noise,
    quasibinomial = ,
    binomial = as.numeric(chance < plogis(eta)),
    cox = survival::Surv(pmin(time, end), time <= end)
  )
  data$x <- curves$x[rows, ]
  data
}

fit_study <- function(formula, data, family) {
  arguments <- list(formula, data, family, weights = data$weight)
  arguments$cluster <- data$unit
  arguments$strata <- data$stratum
  do.call(rapls, arguments)
}
