# The leading modes of the curves given the covariates, and what they say of each subject. They are
# all that a fit keeps for bands that cover the slope, errors of predictions and leverages.

# The modes at the trained fit, with their `functions` as a set of slopes. The last exact one is the
# fitted effect's pattern, and the only one without `has_modes`.
find_modes <- function(trained, raw, outcome, control, has_modes) {
  fit <- chosen_fit(trained$selection)
  points <- sum(vapply(raw$smoothed, point_count, 0))
  most <- thresholds$modes[[if (length(raw$terms) == 1) "one_term" else "several_terms"]]
  count <- min(most, max(thresholds$modes[["fewest"]], thresholds$most_mode_values %/% points))
  fields <- c(
    fit[c("eta", "alpha")],
    list(effect = effect_of(fit, outcome), count = count * has_modes)
  )
  modes <- call_model(rs_modes, raw, outcome, fields, control)
  functions <- if (points >= thresholds$fewest_compact_points) {
    new_slope_set(modes$pattern, modes$directions)
  } else {
    new_slope_set(cbind(modes$directions, modes$pattern))
  }
  if (length(modes$variances) == 0) {
    return(list(functions = functions))
  }
  # Curves that fill far fewer dimensions than they could have no others.
  distinct <- length(unique(signif(raw$squared_norms, 10)))
  is_spanned <- length(modes$variances) == raw$rank &&
    (raw$rank == points || raw$rank <= distinct / 2)
  summary <- modes[c("variances", "remainder", "slopes", "loadings", "unscaled_covariance")]
  rows <- list(scores = modes$scores, sizes = raw$squared_norms)
  summary <- c(summary, rank = raw$rank, is_spanned = is_spanned)
  list(functions = functions, summary = summary, rows = rows)
}

# A predictor of very many points keeps all but the pattern in single precision.
with_modes <- function(predictor, expanded, spread) {
  compact <- if (length(expanded$compact) > 0) list(compact_modes = expanded[c("compact", "unit")])
  c(predictor, list(modes = expanded$exact, spread = spread), compact)
}

mode_functions <- function(predictor, count = NULL) {
  kept <- predictor[["compact_modes"]]
  modes <- if (is.null(kept)) {
    predictor$modes[, seq_len(count %||% (ncol(predictor$modes) - 1)), drop = FALSE]
  } else {
    call_rust(rs_unpack, points = nrow(predictor$modes), count = count, more_fields = kept)
  }
  at_all_points(modes, predictor)
}

size_unit <- function(predictor) if (predictor$spread > 0) predictor$spread else Inf

# Curves as their `scores` on some modes and their squared `sizes`, from integrate_term().
as_mode_rows <- function(integrals) {
  list(scores = integrals[, -ncol(integrals), drop = FALSE], sizes = integrals[, ncol(integrals)])
}

squares_off <- function(rows, count = ncol(rows$scores)) {
  pmax(rows$sizes - quadratic_forms(rows$scores, cbind(rep(1, count))), 0)
}

# The quadratic forms of the scores once the covariates are taken out of them.
forms_given <- function(design, rows, posterior, matrix) {
  quadratic_forms(rows$scores, matrix, design = design, loadings = posterior$loadings)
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
    along <- forms_given(design, rows, posterior, cbind(1 / (posterior$variances + penalty)))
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
