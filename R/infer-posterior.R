# What the data leave unknown of the slope: its posterior under a normal prior that is learned from
# the modes. Where the curves are silent it keeps the prior's variance, which no resampling can see.
#
# Each term is worked in units in which its weights and its curves' variance both add up to 1.

# The fit with its `posterior` and each row's `leverage`, from the `modes` of estimate().
with_posterior <- function(fit, outcome, modes, is_used = outcome$weights > 0) {
  noise <- effective_noise(fit, outcome)
  df <- if (outcome$is_sampled) fit$inference$df else max(fit$df.residual, 1)
  if (is.null(modes$summary) || !isTRUE(noise > 0 && noise < Inf && df > 0)) {
    return(fit)
  }
  fit$posterior <- c(modes$summary, list(noise = noise, df = df))
  points <- sum(vapply(fit$predictors, point_count, 0))
  if (points <= thresholds$most_eager_points || is.null(modes$rows)) {
    fit$posterior <- solve_posterior(fit)
  } else {
    fit$posterior$rows <- c(modes$rows, list(design = outcome$design))
  }
  with_subjects(fit, outcome, modes, is_used, points)
}

# The dispersion, times the design effect of the weights and clusters on a mean.
effective_noise <- function(fit, outcome) {
  # An early event has a huge Pearson residual, and would decide the design effect.
  residuals <- if (outcome$family$is_coupled) {
    sqrt(outcome$weights) * unit_scores(outcome, fit$linear.predictors)
  } else {
    outcome$family$residuals(outcome, fit$linear.predictors, "pearson")
  }
  pearson <- sum(residuals^2) / max(fit$df.residual, 0.5)
  dispersion <- if (has_known_noise(outcome) && outcome$family$has_unit_dispersion) {
    1
  } else {
    max(pearson, outcome$family$has_unit_dispersion)
  }
  errors <- sqrt(outcome$weights / sum(outcome$weights)) * residuals
  squares <- max(sum(errors^2), if (outcome$is_sampled) sum(rowsum(errors, outcome$units)^2))
  dispersion * outcome$observations * (squares / sum(residuals^2))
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

# The posterior with its prior's `multiples`, the `covariance` and the fit's `error` along the
# modes, each term's test, and the training rows' `link_se` in place of their scores.
solve_posterior <- function(fit) {
  posterior <- fit$posterior
  if (!is.null(posterior$multiples)) {
    return(posterior)
  }
  scales <- sqrt(posterior$variances) / sqrt(posterior$noise)
  terms <- lapply(fit$predictors, function(predictor) {
    geometry <- prior_geometry(predictor)
    shapes <- call_rust(
      rs_prior_shapes,
      table = table_source(scales / scales[1] * geometry$modes),
      weights = geometry$weights,
      kernels = geometry$filters[-1],
      control = fit$control
    )
    along <- multiply(geometry$modes, geometry$weights * geometry$unit * predictor$slope)
    list(shapes = shapes, along = drop(along))
  })
  observations <- scales * posterior$slopes
  prior <- call_rust(rs_prior, observations = observations, terms = terms, control = fit$control)
  implied <- function(term, multiples) Reduce(`+`, Map(`*`, term$shapes, multiples))
  weighed <- drop(multiply(prior$precision, observations))
  solved <- list(
    multiples = lapply(prior$multiples, `/`, scales[1]^2),
    implied = Map(implied, terms, prior$multiples),
    precision = prior$precision,
    weighed = weighed,
    scales = scales,
    covariance = (diag(length(scales)) - prior$precision) / outer_product(scales, scales),
    mean = posterior$slopes - weighed / scales,
    tests = prior[c("ratios", "freedoms")]
  )
  solved$error <- Reduce(`+`, field_of(terms, "along")) - solved$mean
  rows <- posterior$rows
  posterior <- c(posterior[names(posterior) != "rows"], solved)
  posterior$link_se <- if (!is.null(rows)) link_errors(posterior, rows$design, rows)
  posterior
}
