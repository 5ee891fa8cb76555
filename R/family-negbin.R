# The negative binomial, with a given or an estimated shape: an entry of the registry in
# family-registry.R.

# Beyond these, counts are Poisson's or nearly all zero, as far as any sample can tell.
shape_limits <- c(1e-4, 1e6)

negbin_family_entry <- list(
  supported = "\"negbin\" or MASS::negative.binomial() (log, identity, sqrt)",
  named = list(negbin = function() negbin_object(1, "log", TRUE)),
  accepts = function(family) {
    startsWith(family$family, "Negative Binomial(") && family$link %in% glm_links$poisson
  },
  build = function(family) {
    # The family's name holds only a rounded shape.
    shape <- family[["theta"]] %||% signif(1e20 / (family$variance(1e10) - 1e10), 14)
    if (!is_number(shape) || shape <= 0) {
      abort_argument("family", "a negative binomial with one positive `theta`", shape)
    }
    negbin_family(shape, family$link, isTRUE(family$is_estimated))
  }
)

negbin_object <- function(shape, link, is_estimated) {
  check_installed("MASS", "The negative binomial family")
  object <- do.call(MASS::negative.binomial, list(shape, link), envir = baseenv())
  replace(object, c("theta", "is_estimated"), list(shape, is_estimated))
}

negbin_family <- function(shape, link, is_estimated) {
  how <- if (is_estimated) "estimated shape" else "shape"
  revise(
    glm_record(negbin_object(shape, link, is_estimated), "poisson"),
    call = if (is_estimated) "negbin" else bquote(MASS::negative.binomial(.(shape), .(link))),
    label = paste0("negative binomial (", link, " link), ", how, " ", format(shape, digits = 4)),
    likelihood = "negbin",
    shape = shape,
    has_unit_dispersion = TRUE,
    has_free_shape = is_estimated,
    other_parameters = as.double(is_estimated),
    draw = function(means, weights, dispersion) rnbinom(length(means), shape, mu = means),
    settle = function(outcome, eta) {
      if (is_estimated) negbin_family(best_shape(outcome, eta), link, TRUE) else outcome$family
    }
  )
}

# The shape of highest likelihood at these means.
best_shape <- function(outcome, eta) {
  used <- outcome$weights > 0
  y <- outcome$y[used]
  mean <- outcome$family$mean(eta[used])
  score <- function(log_shape) {
    shape <- exp(log_shape)
    parts <- digamma(shape + y) - digamma(shape) - log1p(mean / shape) + (mean - y) / (shape + mean)
    shape * sum(outcome$weights[used] * parts)
  }
  ends <- vapply(log(shape_limits), score, 0)
  if (!isTRUE(ends[1] > 0 && ends[2] < 0)) {
    return(shape_limits[1 + isTRUE(ends[1] > 0)])
  }
  exp(uniroot(score, log(shape_limits), f.lower = ends[1], f.upper = ends[2], tol = 1e-11)$root)
}
