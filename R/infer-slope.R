# The posterior of one term's slope on its points, and of linear functions of it.

# The posterior is the prior less a part that the `gain` carries from the modes. Its mean is the
# gain times the `weighing` times the standardised estimates along them. If the modes span the
# curves, it is only their part of the slope that has a meaning.
slope_posterior <- function(fit, index) {
  posterior <- solve_posterior(fit)
  geometry <- prior_geometry(fit$predictors[[index]])
  scales <- posterior$scales
  law <- c(geometry, posterior[c("df", "is_spanned", "scales")], list(control = fit$control))
  law$unit <- max(law$unit, .Machine$double.xmin)
  law$posterior <- posterior
  if (posterior$is_spanned) {
    gain <- t(geometry$modes)
    known <- list(gain = gain, core = posterior$covariance, weighing = mode_weighing(posterior))
    return(c(law, known, list(mean = drop(multiply(gain, posterior$mean)))))
  }
  multiples <- posterior$multiples[[index]]
  local <- local_scale(geometry, multiples, posterior$pilot, fit$control)
  gain <- t(scales * times_prior(geometry$modes, geometry, multiples, local, fit$control))
  known <- list(gain = gain, core = -posterior$precision, weighing = posterior$precision)
  known$mean <- drop(multiply(gain, posterior$weighed))
  rest <- Reduce(`+`, posterior$implied[-index], diag(length(scales)))
  c(law, known, list(multiples = multiples, local = local, rest = rest))
}

# The prior variances of `functionals %*% slope`.
prior_variances <- function(law, functionals) {
  posterior <- law$posterior
  if (isTRUE(posterior$is_unshrunk)) {
    return(Inf)
  }
  if (law$is_spanned) {
    along <- times_transpose(functionals, law$modes / law$scales)
    return(quadratic_forms(along, Reduce(`+`, posterior$implied)))
  }
  functions <- functionals * rep(law$local / law$weights, each = nrow(functionals))
  of_filter <- function(filter, multiple) {
    multiple * drop(multiply(filter_rows(functions, filter, law$control)^2, law$weights))
  }
  Reduce(`+`, Map(of_filter, law$filters, law$multiples))
}

# Their posterior variances under equal, independent noise. `gains` are their rows of the gain.
posterior_variances <- function(law, gains, prior) {
  pmax(quadratic_forms(gains, law$core) + if (law$is_spanned) 0 else prior, 0)
}

# The `variances` of sums with these `weights` are the squared bias that the prior expects, plus the
# sampling variance under equal noise. This puts the study's own in the place of that (eq. 24).
with_sampling <- function(law, weights, variances) {
  pmax(variances - rowSums(weights^2), 0) + sampling_variances(law$posterior, weights)
}

# Fixed draws of the slope less its posterior mean under equal noise, as rows. A draw from the prior
# is corrected by what its own data would have said.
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
  if (law$is_spanned) {
    return(times_transpose(with_covariance(law$core), law$gain))
  }
  draws <- 0
  for (index in seq_along(law$filters)) {
    white <- normals(length(law$weights), index) *
      rep(sqrt(law$multiples[index] / law$weights), each = count)
    draws <- draws + filter_rows(white, law$filters[[index]], law$control)
  }
  draws <- draws * rep(law$local, each = count)
  observed <- law$scales * law$modes * rep(law$weights, each = length(law$scales))
  data <- times_transpose(draws, observed) + with_covariance(law$rest)
  draws + times_transpose(times_transpose(data, law$core), law$gain)
}
