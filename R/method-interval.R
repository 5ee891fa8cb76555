# Standard errors and intervals of predictions, and the flag on unusual curves.

# What predict() was asked for beyond the predictions; NULL if nothing.
new_error_request <- function(fit, type, ncomp, has_se, interval, level) {
  request <- list(
    type = type,
    has_se = check_flag(has_se, "se.fit"),
    interval = check_choice(interval, "interval", c("none", "confidence", "prediction")),
    level = check_level(level)
  )
  if (!request$has_se && request$interval == "none") {
    return(NULL)
  }
  if (type %in% risk_types) {
    check_hazard_errors(fit)
  } else {
    check_posterior(fit, "errors of predictions")
  }
  if (type %in% c("class", "scores") || check_path_ncomp(ncomp, fit) != fit$ncomp) {
    abort(
      "argument",
      "`se.fit` and `interval` need type = \"link\" or \"response\", and the fit's own `ncomp`."
    )
  }
  if (type == "response" && as_family(fit$family)$has_levels) {
    cause <- "The chances of several classes have no `se.fit` or `interval`."
    abort("argument", cause, " Use type = \"link\".")
  }
  if (request$interval == "prediction" && !as_family(fit$family)$is_linear) {
    abort(
      "argument",
      "A prediction interval needs a linear gaussian model. Use interval = \"confidence\"."
    )
  }
  request
}

with_errors <- function(predicted, fit, new, request) {
  posterior <- solve_posterior(fit)
  family <- as_family(fit$family)
  eta <- predicted$link
  se <- if (is.null(new)) {
    napredict(
      fit$na.action,
      posterior$link_se %||% abort_no_subjects("errors of its own rows", "Give them as `newdata`.")
    )
  } else {
    link_errors(posterior, new$design, predicted$rows)
  }
  se <- setNames(replace(se, is.na(eta) | is.nan(se), NA), names(eta))
  on_scale <- if (request$type == "response") family$mean else identity
  result <- on_scale(eta)
  if (request$interval != "none") {
    variance <- se^2 + if (request$interval == "prediction") fit$dispersion else 0
    margin <- qt((1 + request$level) / 2, posterior$df) * sqrt(variance)
    limits <- if (request$type == "response") {
      mean_limits(family, eta, margin)
    } else {
      list(eta - margin, eta + margin)
    }
    result <- cbind(fit = result, lwr = limits[[1]], upr = limits[[2]])
  }
  if (!request$has_se) {
    return(result)
  }
  se <- se * if (request$type == "response") abs(family$mean_derivative(eta)) else 1
  errors <- list(
    fit = result,
    se.fit = se,
    df = posterior$df,
    residual.scale = sqrt(fit$dispersion)
  )
  c(errors, if (!is.null(predicted$unusual)) predicted["unusual"])
}

# A link such as the inverse has no mean beyond zero, so the interval stops there.
mean_limits <- function(family, eta, margin) {
  ends <- list(eta - margin, eta + margin)
  if (!family$is_coupled && !isTRUE(family$object$valideta(0))) {
    ends <- lapply(ends, function(end) ifelse(end * eta > 0, end, 0 * eta))
  }
  means <- lapply(ends, family$mean)
  list(do.call(pmin, means), do.call(pmax, means))
}
