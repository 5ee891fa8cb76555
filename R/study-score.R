# Scores the methods of a study on its replicates. This is what a worker runs.

# A score for each method within each replicate.
score_replicates <- function(cell, replicates, options) {
  settings <- default_settings(
    cell$family$object,
    max_ncomp = options$max_ncomp,
    select = "aic",
    control = options$control
  )
  has_start <- "rapls_random" %in% field_of(options$methods, "method")
  score <- function(replicate) {
    data <- simulate_cell(cell, options$seed, replicate - 1, has_start)
    with_scope(function(scope) score_methods(data, options$methods, settings, scope))
  }
  unlist(lapply_on_forks(replicates, score, options$forks), recursive = FALSE)
}

score_methods <- function(data, methods, settings, scope) {
  term <- as_term(fx(data$x, seq(0, 1, length.out = ncol(data$x))))
  # Each method's time includes the reduction, which they share.
  started <- Sys.time()
  outcome <- tryCatch(
    suppressMessages(new_outcome(data$y, cbind(1, z = data$z), settings$family)),
    error = identity
  )
  if (inherits(outcome, "error")) {
    return(rep(list(failed_score(outcome)), length(methods)))
  }
  is_own <- field_of(methods, "method") %in% own_methods
  prepared <- if (any(is_own)) prepare(list(term), outcome, settings, scope)
  reading <- seconds_since(started) * is_own
  score <- function(method, reading) {
    started <- Sys.time()
    fit <- fit_method(method, data, prepared, outcome, settings, scope)
    if (is.nan(fit$alpha)) {
      abort("numerical", "The calibration broke down: the curves determine `z`. Raise `n`.")
    }
    list(
      ise_slope = sum(term$quadrature * (fit$slope - data$slope)^2),
      sq_error_alpha = (fit$alpha - data$alpha)^2,
      ncomp = as.double(fit$ncomp),
      seconds = reading + seconds_since(started),
      error = NA_character_
    )
  }
  Map(function(...) tryCatch(score(...), error = failed_score), methods, reading)
}

failed_score <- function(error) {
  numbers <- c("ise_slope", "sq_error_alpha", "ncomp", "seconds")
  c(setNames(as.list(rep(NA_real_, 4)), numbers), error = conditionMessage(error))
}

# The `slope` on the grid, the coefficient `alpha` of z, and `ncomp`.
fit_method <- function(method, data, prepared, outcome, settings, scope) {
  if (!method$method %in% own_methods) {
    return(fit_peer(method$method, peer_data(data, outcome), method$fve, Inf))
  }
  on_grid <- function(slope) drop(slopes_on_grid(prepared$dense, slope, settings$control)[[1]])
  if (method$method == "fpcr") {
    fit <- fit_fpcr(prepared$dense, outcome, method$fve, Inf, settings$control)
    return(list(slope = on_grid(fit$slopes), alpha = fit$coefficients[2], ncomp = fit$ncomp))
  }
  start <- if (method$method == "rapls") "zero" else data$start
  trained <- train(prepared, outcome, with_start(settings, start), NULL, scope)
  selection <- trained$selection
  alpha <- chosen(selection, "alpha") + cosine_calibration(trained, outcome)$shift
  list(slope = on_grid(chosen(selection, "slope")), alpha = alpha[2], ncomp = selection$ncomp)
}
