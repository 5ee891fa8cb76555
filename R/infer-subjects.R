# What the modes say of each subject: its leverage, the error of its prediction, and whether its
# curve is unusual.

with_subjects <- function(fit, outcome, modes, is_used, points) {
  if (is.null(modes$rows %||% modes$read_rows)) {
    return(fit)
  }
  described <- describe_rows(fit, outcome, modes, usual_mode_count(fit, is_used, points))
  fit$leverage <- pmin(fitted_weights(outcome, fit$linear.predictors) * described$hat, 1)
  fit$posterior$link_se <- described$link_se
  fit$posterior$usual <- usual_curves(described, is_used)
  fit
}

# Each row's `hat` value at unit weight, its `link_se` if the posterior is solved, its `scores` on
# the first `count` modes and its size. A condensed fit has no room for all its scores at once.
describe_rows <- function(fit, outcome, modes, count) {
  posterior <- fit$posterior
  hat_of <- new_hat(posterior, outcome, fit$edf - ncol(outcome$design))
  describe <- function(rows, design) {
    list(
      hat = hat_of(design, rows),
      link_se = if (!is.null(posterior$multiples)) link_errors(posterior, design, rows),
      scores = rows$scores[, seq_len(count), drop = FALSE],
      sizes = rows$sizes
    )
  }
  if (!is.null(modes$rows)) {
    return(describe(modes$rows, outcome$design))
  }
  of_block <- function(first) {
    index <- first:min(first + thresholds$described_block - 1, length(outcome$y))
    describe(modes$read_rows(index), outcome$design[index, , drop = FALSE])
  }
  blocks <- lapply(seq(1, length(outcome$y), thresholds$described_block), of_block)
  do.call(Map, c(join_rows, blocks))
}

join_rows <- function(...) if (is.matrix(..1)) rbind(...) else c(...)

# Curves as their `scores` on some modes and their squared `sizes`, from integrate_term().
as_mode_rows <- function(integrals) {
  list(scores = integrals[, -ncol(integrals), drop = FALSE], sizes = integrals[, ncol(integrals)])
}

squares_off <- function(rows, count = ncol(rows$scores)) {
  pmax(rows$sizes - quadratic_forms(rows$scores, cbind(rep(1, count))), 0)
}

# A function for the leverages of rows of unit weight, in the ridge fit that has the slope's degrees
# of `freedom`; at full rank, in the GLM. The directions beyond the modes count as alike.
new_hat <- function(posterior, outcome, freedom) {
  rank <- min(posterior$rank, outcome$observations - ncol(outcome$design))
  beyond <- max(rank - length(posterior$variances), 0) * (posterior$remainder > 0)
  variances <- c(posterior$variances, rep(posterior$remainder / beyond, beyond))
  excess <- function(log_penalty) sum(variances / (variances + exp(log_penalty))) - freedom
  range <- log(range(variances)) + c(-25, 25)
  penalty <- if (excess(range[1]) < 1e-6) {
    0
  } else if (excess(range[2]) > 0) {
    Inf
  } else {
    exp(uniroot(excess, range, tol = 1e-8)$root)
  }
  function(design, rows) {
    inverse <- cbind(1 / (posterior$variances + penalty))
    along <- quadratic_forms(rows$scores, inverse, design = design, loadings = posterior$loadings)
    off <- if (beyond > 0) squares_off(rows) / (posterior$remainder / beyond + penalty) else 0
    quadratic_forms(design, posterior$unscaled_covariance) + along + off
  }
}

# Each curve's distance from the mean along the first modes, in their standard deviations, and off
# them.
curve_distances <- function(rows, scales) {
  along <- quadratic_forms(rows$scores, cbind(1 / scales))
  sqrt(cbind(along, squares_off(rows, length(scales)), deparse.level = 0))
}

usual_mode_count <- function(fit, is_used, points) {
  min(
    thresholds$most_unusual_modes,
    length(fit$posterior$variances),
    max(1, sum(is_used) %/% 5),
    max(1, thresholds$most_mode_values %/% (2 * points))
  )
}

# The `scales` of the modes of the `rows`, and the `limits` beyond which a curve is unlike any in
# training.
usual_curves <- function(rows, is_used) {
  scales <- c(multiply(is_used / sum(is_used), rows$scores^2))
  distances <- curve_distances(rows, scales)
  farthest <- c(max(distances[is_used, 1]), max(distances[is_used, 2]))
  # Curves that lie on the modes leave only rounding off them.
  limits <- thresholds$unusual_distance * pmax(farthest, 0.01 * sqrt(mean(rows$sizes[is_used])))
  list(scales = scales, limits = limits)
}

# The root mean squared error of the fit's linear predictor (eq. 26).
link_errors <- function(posterior, design, rows) {
  design <- design - rep(posterior$origin %||% 0, each = nrow(design))
  weighing <- mode_weighing(posterior)
  scores <- rows$scores - times_transpose(design, t(posterior$loadings))
  variances <- sampling_variances(posterior, times_transpose(scores, t(weighing)), design) +
    quadratic_forms(scores, mode_errors(posterior) - times_transpose(weighing)) +
    variance_off_modes(posterior, rows)
  sqrt(pmax(variances, 0))
}

# The mean products of the fitted slope's errors along the modes, under equal noise.
mode_errors <- function(posterior) {
  posterior$covariance + outer_product(posterior$error, posterior$error)
}

# What lies off the modes is taken to be known no better than the last quarter of them.
variance_off_modes <- function(posterior, rows) {
  errors <- diag(mode_errors(posterior))
  squares_off(rows) * mean(utils::tail(errors, ceiling(length(errors) / 4))) * !posterior$is_spanned
}
