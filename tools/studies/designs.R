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
