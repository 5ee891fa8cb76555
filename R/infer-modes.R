# The leading modes of the curves given the covariates. They are all that a fit keeps for bands that
# cover the slope, errors of predictions and leverages.

# The modes at the trained fit, with their `functions` as a set of slopes. The last exact one is the
# fitted effect's pattern, and the only one without `has_modes`.
find_modes <- function(trained, raw, outcome, rule, control, has_modes) {
  fit <- chosen_fit(trained$selection)
  points <- sum(vapply(raw$smoothed, point_count, 0))
  most <- thresholds$modes[[if (length(raw$terms) == 1) "one_term" else "several_terms"]]
  count <- min(most, max(thresholds$modes[["fewest"]], thresholds$most_mode_values %/% points))
  count <- control$modes %||% count
  fields <- c(
    fit[c("eta", "alpha")],
    list(effect = effect_of(fit, outcome), count = count * has_modes)
  )
  modes <- call_model(rs_modes, raw, outcome, fields, control)
  functions <- mode_set(modes, points)
  if (length(modes$variances) == 0) {
    return(list(functions = functions))
  }
  # Curves that fill far fewer dimensions than they could have no others.
  distinct <- length(unique(signif(raw$squared_norms, 10)))
  is_spanned <- length(modes$variances) == raw$rank &&
    (raw$rank == points || raw$rank <= distinct / 2)
  summary <- modes[c("variances", "remainder", "slopes", "loadings", "unscaled_covariance")]
  rows <- list(scores = modes$scores, sizes = raw$squared_norms)
  summary <- c(summary, rank = raw$rank, is_spanned = is_spanned, df = rule$df)
  summary <- c(summary, is_unshrunk = is_spanned && trained$is_unshrunk)
  # Where the information follows the outcomes, each dimension that an estimate fits adds a bias.
  # Together they stay below its error while their square is below the sample's size.
  summary$most_dimensions <- if (outcome$family$is_coupled) sqrt(outcome$observations)
  list(functions = functions, summary = c(summary, mode_noise(modes, outcome, rule)), rows = rows)
}

# The `noise` of the estimates along the modes, as a dispersion. Relative to that, the `sampling`
# covariance is that of the covariates' own regression and of the standardised estimates along the
# modes (eq. 22), and the `floor` is the rule's.
mode_noise <- function(modes, outcome, rule) {
  if (is.null(rule$sandwich)) {
    return(list(noise = rule$floor, sampling = model_sampling(modes), floor = 0))
  }
  contrasts <- mode_contrasts(modes, outcome$design, modes$scores)
  sampling <- rule$sandwich(contrasts)$covariance
  noise <- max(mean(diag(sampling)[-seq_len(ncol(outcome$design))]), rule$floor)
  list(noise = noise, sampling = sampling / noise, floor = rule$floor / noise)
}

# The contrasts of those estimates, for rows with this `design` and these `scores` on the modes.
mode_contrasts <- function(modes, design, scores) {
  residuals <- scores - times_transpose(design, t(modes$loadings))
  cbind(
    times_transpose(design, modes$unscaled_covariance),
    residuals / rep(sqrt(modes$variances), each = nrow(design))
  )
}

# That covariance under equal, independent noise.
model_sampling <- function(modes) {
  own <- seq_len(nrow(modes$unscaled_covariance))
  sampling <- diag(length(own) + length(modes$variances))
  sampling[own, own] <- modes$unscaled_covariance
  sampling
}

sampling_on_modes <- function(posterior) {
  covariates <- seq_len(nrow(posterior$unscaled_covariance))
  posterior$sampling[-covariates, -covariates, drop = FALSE]
}

# The sampling variances of sums of the standardised estimates along the modes, with the rows of
# `weights`, and of any `design` times the covariates' own regression.
sampling_variances <- function(posterior, weights, design = NULL) {
  model <- quadratic_forms(weights, cbind(rep(1, ncol(weights))))
  if (is.null(design)) {
    return(pmax(quadratic_forms(weights, sampling_on_modes(posterior)), posterior$floor * model))
  }
  design <- sqrt(posterior$noise) * design
  model <- model + quadratic_forms(design, posterior$unscaled_covariance)
  pmax(quadratic_forms(cbind(design, weights), posterior$sampling), posterior$floor * model)
}

# The matrix that takes the standardised estimates along the modes to the posterior mean there.
mode_weighing <- function(posterior) {
  (diag(length(posterior$scales)) - posterior$precision) / posterior$scales
}
