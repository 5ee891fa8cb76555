# Principal analysis by conditional expectation: each curve's best linear prediction from its few
# noisy points, under a smoothed mean and covariance.

# Returns the `mean` and the `loadings` (eigenfunctions times their standard deviations) at `nodes`,
# and the variance of the `noise`, all for values that are centred by `level` and divided by `unit`.
learn_pace <- function(observed, domain, label, is_cyclic) {
  check_installed("mgcv", "gaps = \"pace\"")
  observed <- lapply(observed, within_domain, domain)
  subject <- rep(seq_along(observed), observation_counts(observed))
  time <- (unlist(lapply(observed, `[[`, "time")) - domain[1]) / diff(domain)
  value <- unlist(lapply(observed, `[[`, "value"))
  nodes <- seq(0, 1, length.out = 51)
  bin <- round(50 * time) + 1
  if (
    length(unique(bin[subject %in% subject[duplicated(subject)]])) < 5 ||
      !isTRUE(diff(range(value)) > 0)
  ) {
    abort(
      "gaps",
      "gaps = \"pace\" needs values that vary, from subjects with two or more points, ",
      "at five or more distinct times. ",
      ticked(label),
      " has fewer. Use gaps = \"interpolate\"."
    )
  }
  pace <- list(
    domain = domain,
    nodes = nodes,
    level = mean(value),
    unit = max(abs(value - mean(value)))
  )
  value <- (value - pace$level) / pace$unit
  failure <- paste0(
    "gaps = \"pace\" could not smooth ",
    ticked(label),
    "; use gaps = \"interpolate\""
  )
  spline <- if (is_cyclic) list(basis = "cc", ends = 0:1) else list(basis = "cr")
  pace$mean <- with_context(smooth_mean(time, value, bin, nodes, spline), "gaps", failure)
  residual <- value - splinefun(nodes, pace$mean)(time)
  covariance <- with_context(
    smooth_covariance(subject, time, residual, bin, nodes, spline),
    "gaps",
    failure
  )
  spectrum <- eigen(covariance, symmetric = TRUE)
  variances <- pmax(spectrum$values, 0)
  kept <- seq_len(max(1, sum(cumsum(variances) < 0.9999 * sum(variances)) + 1))
  pace$loadings <- spectrum$vectors[, kept, drop = FALSE] *
    rep(sqrt(variances[kept]), each = length(nodes))
  pace$noise <- noise_variance(
    split(residual, subject),
    split.data.frame(at_times(pace$loadings, nodes, time), subject)
  )
  pace
}

within_domain <- function(curve, domain) {
  slack <- 1e-8 * diff(domain)
  is_inside <- curve$time >= domain[1] - slack & curve$time <= domain[2] + slack
  list(time = curve$time[is_inside], value = curve$value[is_inside])
}

at_times <- function(functions, nodes, time) {
  matrix(
    apply(as.matrix(functions), 2, function(values) splinefun(nodes, values)(time)),
    length(time)
  )
}

bin_means <- function(values, bin) c(rowsum(values, bin) / rowsum(rep(1, length(bin)), bin))

smooth_mean <- function(time, value, bin, nodes, spline) {
  binned <- data.frame(time = bin_means(time, bin), value = bin_means(value, bin))
  counts <- c(table(bin))
  size <- min(20, nrow(binned) - 1)
  model <- suppressWarnings(mgcv::gam(
    eval(bquote(value ~ s(time, bs = .(spline$basis), k = .(size)))),
    knots = list(time = spline$ends),
    data = binned,
    weights = counts
  ))
  c(predict(model, data.frame(time = nodes)))
}

# Smooths the products of a subject's residuals at two times. Squares are left out: they hold noise.
smooth_covariance <- function(subject, time, residual, bin, nodes, spline) {
  cells <- list(subject, bin)
  pair_sums <- function(values) {
    by_bin <- tapply(values, cells, sum, default = 0)
    crossprod(by_bin) - diag(c(rowsum(values^2, bin)))
  }
  counts <- pair_sums(rep(1, length(bin)))
  seen <- counts > 0
  positions <- bin_means(time, bin)
  pairs <- data.frame(
    first = positions[row(counts)[seen]],
    second = positions[col(counts)[seen]],
    product = (pair_sums(residual) / counts)[seen]
  )
  # More points a subject support a finer surface.
  size <- min(
    max(7, round(length(bin) / max(subject) / 2)),
    12,
    length(unique(pairs$first)) - 1,
    floor(sqrt(nrow(pairs)))
  )
  weights <- counts[seen] / mean(counts[seen])
  # Each pair appears twice, which gamma keeps from looking like twice the evidence.
  model <- suppressWarnings(mgcv::bam(
    eval(bquote(product ~ te(first, second, bs = .(spline$basis), k = .(size)))),
    knots = list(first = spline$ends, second = spline$ends),
    data = pairs,
    weights = weights,
    gamma = 2,
    discrete = TRUE
  ))
  surface <- matrix(predict(model, expand.grid(first = nodes, second = nodes)), length(nodes))
  (surface + t(surface)) / 2
}

# By maximum likelihood, given the loadings at each subject's times.
noise_variance <- function(residuals, loadings) {
  parts <- Map(
    function(residual, loading) {
      decomposition <- svd(loading, nv = 0)
      cbind(decomposition$d^2, crossprod(decomposition$u, residual)^2)
    },
    residuals,
    loadings
  )
  parts <- do.call(rbind, parts)
  residuals <- unlist(residuals, use.names = FALSE)
  misfit <- function(log_noise) {
    variances <- parts[, 1] + exp(log_noise)
    sum(log(variances) + parts[, 2] / variances) +
      (length(residuals) - nrow(parts)) * log_noise +
      (sum(residuals^2) - sum(parts[, 2])) / exp(log_noise)
  }
  exp(optimise(misfit, log(max(mean(residuals^2), 1e-20)) + c(-10, 0))$minimum)
}

# A function from one curve's observations to its expectation on `grid`.
pace_filler <- function(pace, grid) {
  splines <- apply(cbind(pace$mean, pace$loadings), 2, splinefun, x = pace$nodes)
  evaluate_at <- function(time) {
    time <- (time - pace$domain[1]) / diff(pace$domain)
    matrix(vapply(splines, function(spline) spline(time), time), length(time), length(splines))
  }
  on_grid <- evaluate_at(grid)
  function(curve) {
    curve <- within_domain(curve, pace$domain)
    if (length(curve$time) == 0) {
      return(grid * NA)
    }
    own <- evaluate_at(curve$time)
    loadings <- own[, -1, drop = FALSE]
    residual <- (curve$value - pace$level) / pace$unit - own[, 1]
    scores <- solve(
      crossprod(loadings) + diag(pace$noise, ncol(loadings)),
      crossprod(loadings, residual)
    )
    pace$level + pace$unit * drop(on_grid %*% c(1, scores))
  }
}
