# What the data leave unknown of the slope: its posterior under a normal prior that is learned from
# the modes. Where the curves are silent it keeps the prior's variance, which no resampling can see.
#
# Each term is worked in units in which its weights and its curves' variance both add up to 1.

# The fit with its `posterior` and each row's `leverage`, from the `modes` of estimate().
with_posterior <- function(fit, outcome, modes, is_used = outcome$weights > 0) {
  summary <- modes$summary
  if (is.null(summary) || !isTRUE(summary$noise > 0 && summary$noise < Inf && summary$df > 0)) {
    return(fit)
  }
  # Without an intercept, a linear predictor is relative to that of the mean subject.
  origin <- if (!outcome$family$has_intercept) {
    drop(multiply(proportions(outcome$weights), outcome$design))
  }
  fit$posterior <- c(summary, list(origin = unname(origin)))
  # The error of a risk depends on who else is at risk, and so on every row.
  fit$mode_rows <- if (outcome$family$has_times) modes$rows
  points <- sum(vapply(fit$predictors, point_count, 0))
  if (points <= thresholds$most_eager_points || is.null(modes$rows)) {
    fit$posterior <- solve_posterior(fit)
  } else {
    fit$posterior$rows <- c(modes$rows, list(design = outcome$design))
  }
  with_subjects(fit, outcome, modes, is_used, points)
}

# A predictor's `weights`, its `modes` as rows, the `filters` of its prior, and the `unit` of its
# slope.
prior_geometry <- function(predictor) {
  weights <- rep_len(predictor$quadrature, length(predictor$slope))
  unit <- predictor$spread * sqrt(sum(weights))
  list(
    weights = proportions(weights),
    unit = unit,
    modes = t(mode_functions(predictor)) * unit,
    filters = smoothings(predictor, predictor$centre, thresholds$prior_shares)
  )
}

# The `rows` times the covariance of a prior with these `multiples` of the geometry's filters, and
# with this `local` scale (eq. 23).
times_prior <- function(rows, geometry, multiples, local, control) {
  scaled <- function(rows) rows * rep(local, each = nrow(rows))
  twice <- function(filter, multiple) {
    multiple * filter_rows(filter_rows(scaled(rows), filter, control), filter, control)
  }
  scaled(Reduce(`+`, Map(twice, geometry$filters, multiples)))
}

# A prior that is the same everywhere cannot believe in one small, strong region. So half of its
# variance is moved to where its own posterior mean is large. The `pilot` gives that on the modes.
local_scale <- function(geometry, multiples, pilot, control) {
  if (is.null(pilot)) {
    return(1)
  }
  first <- drop(times_prior(multiply(pilot, geometry$modes), geometry, multiples, 1, control))
  squares <- (first / max(abs(first)))^2
  if (anyNA(squares)) 1 else sqrt((1 + squares / sum(geometry$weights * squares)) / 2)
}

# The covariances that each filter's noise, times `local`, implies for the estimates along the
# modes.
prior_shapes <- function(geometry, scales, local, control) {
  call_rust(
    rs_prior_shapes,
    table = table_source(scales / scales[1] * geometry$modes * rep(local, each = length(scales))),
    weights = geometry$weights,
    kernels = geometry$filters[-1],
    control = control
  )
}

# The posterior with its prior's `multiples` and `pilot`, the `covariance` and the fit's `error`
# along the modes, each term's test, and the training rows' `link_se` in place of their scores.
solve_posterior <- function(fit) {
  posterior <- fit$posterior
  if (!is.null(posterior$multiples)) {
    return(posterior)
  }
  control <- fit$control
  scales <- sqrt(posterior$variances) / sqrt(posterior$noise)
  observations <- scales * posterior$slopes
  geometries <- lapply(fit$predictors, prior_geometry)
  prior_with <- function(locals, multiples = NULL) {
    shapes <- Map(prior_shapes, geometries, list(scales), locals, list(control))
    fields <- list(observations = observations, multiples = multiples)
    fields$terms <- lapply(shapes, function(own) list(shapes = own))
    c(call_rust(rs_prior, more_fields = fields, control = control), list(shapes = shapes))
  }
  even <- prior_with(1)
  pilot <- scales * drop(multiply(even$precision, observations))
  multiples <- lapply(even$multiples, `/`, scales[1]^2)
  locals <- Map(local_scale, geometries, multiples, list(pilot), list(control))
  prior <- prior_with(locals, even$multiples)
  # A GLM's estimates need no prior.
  precision <- prior$precision * !isTRUE(posterior$is_unshrunk)
  implied <- function(shapes, multiples) Reduce(`+`, Map(`*`, shapes, multiples))
  weighed <- drop(multiply(precision, observations))
  solved <- list(
    multiples = multiples,
    pilot = pilot,
    implied = Map(implied, prior$shapes, prior$multiples),
    precision = precision,
    weighed = weighed,
    scales = scales,
    covariance = (diag(length(scales)) - precision) / outer_product(scales, scales),
    mean = posterior$slopes - weighed / scales,
    tests = if (length(geometries) > 1) {
      Map(test_given_others, even$shapes, even$without, list(observations), list(posterior))
    }
  )
  along <- function(geometry, predictor) {
    drop(multiply(geometry$modes, geometry$weights * geometry$unit * predictor$slope))
  }
  solved$error <- Reduce(`+`, Map(along, geometries, fit$predictors)) - solved$mean
  rows <- posterior$rows
  posterior <- c(posterior[names(posterior) != "rows"], solved)
  posterior$link_se <- if (!is.null(rows)) link_errors(posterior, rows$design, rows)
  posterior
}

# The score test of one term, whose first shape is white noise. The other terms are random effects,
# with which the `observations` have this `precision`.
test_given_others <- function(shapes, precision, observations, posterior) {
  scores <- multiply(precision, observations)
  excess <- sampling_on_modes(posterior) - diag(length(observations))
  covariance <- precision + times_transpose(precision, times_transpose(precision, excess))
  squared_length <- sum(scores * multiply(shapes[[1]], scores))
  new_test(squared_length, times_transpose(shapes[[1]], covariance), posterior$df)
}
