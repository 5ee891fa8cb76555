# Which of the package's methods a fit took, by their equations in vignette("methods").

estimator_labels <- c(
  step = "partial least squares (eq. 4)",
  fixed_point = "partial least squares, reweighted until it converges (eq. 6)",
  ridge_step = "one step of partial least squares from a ridge fit (eq. 8)",
  average = "partial least squares, averaged over versions of the curves (eq. 15)"
)

calibration_labels <- c(
  cosines = "least squares on the curves' cosine coefficients (eq. 18)",
  instruments = "ridge regression on the curves (eq. 19 and 20)"
)

new_route <- function(trained, raw, inference, control) {
  reduced <- trained$reduced
  estimator <- if (!is.null(reduced$members)) {
    "average"
  } else if (trained$selection$penalty > 0) {
    "ridge_step"
  } else if (trained$family$is_linear) {
    "step"
  } else {
    "fixed_point"
  }
  reductions <- list(raw, trained$prepared$plain, trained$prepared$dense, reduced)
  reductions <- c(reductions, field_of(reduced$members, "reduced"))
  list(
    estimator = estimator,
    calibration = if (inference$basis == "cosine") "cosines" else "instruments",
    engine = control$engine %||% "auto",
    approximations = approximations_in(reductions, field_of(reduced$inputs, "kernel"))
  )
}

# Lines for summary(). A fit from before format 3 recorded no route.
describe_route <- function(route) {
  if (is.null(route)) {
    return(NULL)
  }
  method <- paste0(
    "Method: ",
    estimator_labels[[route$estimator]],
    ". The bias correction uses ",
    calibration_labels[[route$calibration]],
    ". The equations are in vignette(\"methods\")."
  )
  strwrap(c(method, describe_approximations(route)), exdent = 2)
}
