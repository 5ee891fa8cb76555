# The posterior of one term's slope on its points, and of linear functions of it.

# The posterior is the prior's `variance` less a part that the `gain` carries from the modes. If the
# modes span the curves, it is only their part of the slope that has a meaning, and no prior is
# left.
slope_posterior <- function(fit, index) {
  posterior <- solve_posterior(fit)
  geometry <- prior_geometry(fit$predictors[[index]])
  law <- c(
    geometry,
    list(control = fit$control, df = posterior$df, is_spanned = posterior$is_spanned)
  )
  if (posterior$is_spanned) {
    gain <- t(geometry$modes)
    return(c(
      law,
      list(gain = gain, core = posterior$covariance, mean = drop(multiply(gain, posterior$mean)))
    ))
  }
  multiples <- posterior$multiples[[index]]
  twice <- function(filter, multiple) {
    multiple * filter_rows(filter_rows(geometry$modes, filter, fit$control), filter, fit$control)
  }
  gain <- t(posterior$scales * Reduce(`+`, Map(twice, geometry$filters, multiples)))
  rest <- Reduce(`+`, posterior$implied[-index], diag(length(posterior$scales)))
  known <- list(
    gain = gain,
    core = -posterior$precision,
    mean = drop(multiply(gain, posterior$weighed))
  )
  c(law, known, list(multiples = multiples, scales = posterior$scales, rest = rest))
}

# The posterior `mean` and `sd` of `functionals %*% slope`, in the data's units.
functional_moments <- function(law, functionals) {
  functions <- functionals / rep(law$weights, each = nrow(functionals))
  prior <- function(filter, multiple) {
    multiple * drop(multiply(filter_rows(functions, filter, law$control)^2, law$weights))
  }
  variances <- quadratic_forms(times_transpose(functionals, t(law$gain)), law$core) +
    if (law$is_spanned) 0 else Reduce(`+`, Map(prior, law$filters, law$multiples))
  unit <- max(law$unit, .Machine$double.xmin)
  list(mean = drop(multiply(functionals, law$mean)) / unit, sd = sqrt(pmax(variances, 0)) / unit)
}

# Fixed draws of the slope less its posterior mean, as rows. A draw from the prior is corrected by
# what its own data would have said.
posterior_draws <- function(law, count) {
  normals <- function(size, seed) {
    matrix(call_rust(rs_normals, count = count * size, seed = seed), count)
  }
  with_covariance <- function(covariance) {
    sizes <- sqrt(pmax(diag(covariance), .Machine$double.xmin))
    parts <- eigen(covariance / sizes / rep(sizes, each = length(sizes)), symmetric = TRUE)
    roots <- sizes * parts$vectors * rep(sqrt(pmax(parts$values, 0)), each = length(sizes))
    times_transpose(normals(length(sizes), 0), roots)
  }
  unit <- max(law$unit, .Machine$double.xmin)
  if (law$is_spanned) {
    return(times_transpose(with_covariance(law$core), law$gain) / unit)
  }
  draws <- 0
  for (index in seq_along(law$filters)) {
    white <- normals(length(law$weights), index) *
      rep(sqrt(law$multiples[index] / law$weights), each = count)
    draws <- draws + filter_rows(white, law$filters[[index]], law$control)
  }
  observed <- law$scales * law$modes * rep(law$weights, each = length(law$scales))
  data <- times_transpose(draws, observed) + with_covariance(law$rest)
  (draws + times_transpose(times_transpose(data, law$core), law$gain)) / unit
}
