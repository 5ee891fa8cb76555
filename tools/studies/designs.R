# Simulation designs that the studies share, beyond those of rapls_simulate().

# Smooth random images of unit variance a pixel, a row for each subject.
smooth_fields <- function(n, side, bandwidth) {
  kernel <- dnorm(outer(seq_len(side), seq_len(side), `-`), sd = bandwidth)
  kernel <- kernel / sqrt(rowSums(kernel^2))
  t(replicate(n, c(kernel %*% matrix(rnorm(side^2), side) %*% t(kernel))))
}

# Age thins a folded band a few pixels wide, as it thins a cortex. People of one age differ in that
# thinning too, and the outcome depends on half of the band and on one broad region.
ageing_images <- function(n, family = "gaussian", side = 32) {
  axis <- seq(-1, 1, length.out = side)
  across <- outer(axis, rep(1, side))
  down <- t(across)
  radius <- sqrt(across^2 + down^2) + 0.08 * sin(9 * atan2(down, across))
  band <- exp(-((radius - 0.7) / 0.06)^2) - exp(-((radius - 0.55) / 0.06)^2)
  slope <- -0.03 * band * (across > 0) + 0.02 * exp(-((across + 0.3)^2 + down^2) / 0.08)
  age <- rnorm(n)
  thinning <- 0.8 * age + 0.6 * rnorm(n)
  x <- smooth_fields(n, side, 3) -
    0.6 * outer(thinning, c(band)) +
    matrix(rnorm(n * side^2, sd = 0.7), n)
  eta <- 0.5 * age + drop(x %*% c(slope))
  y <- if (family == "gaussian") eta + rnorm(n) else rbinom(n, 1, plogis(eta))
  structure(list(y = y, z = age, x = array(x, c(n, side, side))), alpha = 0.5, slope = slope)
}

# A hard case: the covariate is nearly a function of the image, through a pattern that is faint in
# every pixel, and the slope is that same pattern.
entangled_images <- function(n, side = 20) {
  pattern <- sin(seq_len(side^2)^2) * sqrt(2)
  z <- rnorm(n)
  x <- smooth_fields(n, side, 3) + 0.12 * outer(z, pattern) + matrix(rnorm(n * side^2), n)
  y <- z + drop(x %*% (0.04 * pattern)) + rnorm(n)
  structure(list(y = y, z = z, x = array(x, c(n, side, side))), alpha = 1)
}

# Curves on `points` equal steps: cosines of decaying variance, plus white noise.
noisy_curves <- function(n, lowest = 0, points = 100, noise = 0.5) {
  cosines <- sqrt(2) * cos(pi * outer(lowest + 0:29, seq(0, 1, length.out = points)))
  matrix(rnorm(n * 30), n) %*% (cosines / sqrt(1:30)) + matrix(rnorm(n * points, sd = noise), n)
}

# An outcome whose signal has `ratio` times the variance of its noise.
with_outcome <- function(x, slope, quadrature, ratio) {
  signal <- drop(matrix(x, nrow(x)) %*% (quadrature * c(slope)))
  structure(list(y = signal + rnorm(nrow(x), sd = sd(signal) / sqrt(ratio)), x = x), slope = slope)
}

trapezoid_rule <- function(points) c(0.5, rep(1, points - 2), 0.5) / (points - 1)

# The curves under a smooth or a sparse slope. "Cosines of one level" and the paper's curves hardly
# vary in their mean, or not at all, so the slope's mean is barely identified.
curve_designs <- list(
  "cosines, noise sd 2" = function(n) noisy_curves(n, noise = 2),
  "cosines, noise sd 0.5" = function(n) noisy_curves(n),
  "cosines of one level" = function(n) noisy_curves(n, lowest = 1),
  "noisy random walks" = function(n) {
    t(replicate(n, cumsum(rnorm(100, sd = 0.1)))) + rnorm(n * 100, sd = 0.3)
  },
  "autoregressive" = function(n) t(replicate(n, c(arima.sim(list(ar = 0.8), 200)))),
  "the paper's curves" = function(n) rapls_simulate(n)$x
)

smooth_slope_curves <- function(n, curves) {
  x <- curve_designs[[curves]](n)
  grid <- seq(0, 1, length.out = ncol(x))
  with_outcome(x, sin(2 * pi * grid) + exp(-((grid - 0.7) / 0.15)^2), trapezoid_rule(ncol(x)), 5)
}

smooth_slope_images <- function(n, side = 32) {
  bump <- function(centre) dnorm(seq_len(side), centre, 4)
  x <- array(smooth_fields(n, side, 2) + rnorm(n * side^2), c(n, side, side))
  with_outcome(x, outer(bump(10), bump(12)) - outer(bump(22), bump(20)), 1, 5)
}

# The slope is zero outside two intervals, each a tenth of the domain.
sparse_slope_curves <- function(n, curves) {
  x <- curve_designs[[curves]](n)
  grid <- seq(0, 1, length.out = ncol(x))
  hump <- function(from) sin(10 * pi * (grid - from)) * (grid > from & grid < from + 0.1)
  with_outcome(x, hump(0.2) - hump(0.6), trapezoid_rule(ncol(x)), 5)
}

# The same on images: two discs, of which one is half as strong.
sparse_slope_images <- function(n, side = 24) {
  disc <- function(centre) {
    pmax(1 - outer((seq_len(side) - centre)^2, (seq_len(side) - centre)^2, `+`) / 18.5, 0)
  }
  x <- array(smooth_fields(n, side, 1) + rnorm(n * side^2, sd = 0.5), c(n, side, side))
  with_outcome(x, disc(7) - disc(17) / 2, 1, 5)
}

# Five to ten noisy points of each curve, at random times.
sparse_visits <- function(n) {
  scores <- matrix(rnorm(4 * n), n) %*% diag(c(2, 1.4, 1, 0.5))
  id <- rep(seq_len(n), sample(5:10, n, replace = TRUE))
  time <- runif(length(id))
  functions <- sqrt(2) * cbind(sqrt(0.5), cos(pi * outer(time, 1:3)))
  value <- time + sin(2 * time) + rowSums(functions * scores[id, ]) + rnorm(length(id))
  list(
    visits = data.frame(id, time, value),
    y = drop(scores %*% c(0.5, -1, 1, 0.5)) + rnorm(n, sd = 0.5)
  )
}
