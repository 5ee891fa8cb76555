# One fit from start to end: train, infer, expand, and assemble the result.

# The layout of a fit. Raise it, and migrate older fits, whenever an element changes its meaning.
current_format <- 1L

fit_problem <- function(problem, spec, call) {
  outcome <- problem$outcome
  folds <- if (uses_folds(spec, problem$terms)) resolve_folds(spec$folds, problem)
  result <- estimate_condensed(problem$terms, outcome, spec, folds) %||%
    estimate(problem$terms, outcome, spec, folds)
  fit <- new_rapls(problem, spec, call, result$selection, result$predictors, result$inference)
  fit$penalty <- if (is.numeric(spec$penalty)) spec$penalty else result$penalty
  fit$path <- path_table(result$selection, outcome, spec$family, folds)
  fit$aic <- fit$path$aic[fit$ncomp + 1]
  fit$folds <- folds
  fit$notes <- c(
    problem$notes,
    result$notes,
    review_fit(fit, outcome, spec, result$selection, result$inference)
  )
  fit
}

# Condensed data bring their own rows for inference: `jackknife` holds their weights and groups.
estimate <- function(terms, outcome, spec, folds, jackknife = outcome["weights"]) {
  control <- spec$control
  scope <- new_scope()
  on.exit(close_scope(scope))
  trained <- train(stage_terms(terms, scope, control), outcome, spec, folds, scope)
  centres <- Map(
    function(source, summary) source$raw_centre %||% summary$centre,
    trained$plain$sources,
    trained$plain$terms
  )
  notes <- unlist(Map(report_lost_voxels, trained$terms, centres, list(control)))
  inference <- infer(
    trained,
    replace(outcome, "weights", jackknife["weights"]),
    spec,
    jackknife$groups
  )
  expanded <- expand_fit(trained, inference$slope_deviations, control)
  list(
    selection = trained$selection,
    penalty = penalty_in_units(trained),
    inference = inference,
    notes = notes,
    predictors = Map(new_predictor, trained$terms, terms, centres, expanded)
  )
}

# What a fit keeps of a term: its geometry, its mean, and the functions that its slopes combine.
new_predictor <- function(term, given, centre, expanded) {
  kept <- c(
    "label",
    "kind",
    "shape",
    "grid",
    "space",
    "point_names",
    "points",
    "quadrature",
    "gaps",
    "pace",
    "smooth",
    "sparsity"
  )
  predictor <- lapply(setNames(nm = kept), function(name) term[[name]])
  predictor$tuned <- c(
    smooth = identical(given$smooth, "auto"),
    sparsity = identical(given$sparsity, "auto")
  )
  predictor$centre <- centre
  predictor$basis <- expanded$exact
  predictor$slope <- expanded$exact[, ncol(expanded$exact)]
  predictor$deviations <- list(bytes = expanded$compact, unit = expanded$unit)
  predictor
}

new_rapls <- function(problem, spec, call, selection, predictors, inference) {
  outcome <- problem$outcome
  model <- problem$model
  attr(model, "terms") <- problem$blueprint$terms
  by_row <- function(values) setNames(values, rownames(problem$design))
  eta <- by_row(selection$eta[, selection$ncomp + 1])
  fit <- list(
    format_version = current_format,
    call = slim_call(call),
    family = spec$family,
    ncomp = selection$ncomp,
    converged = selection$status[selection$ncomp + 1] == "converged",
    select = spec$select,
    tuned = selection$tuned,
    predictors = predictors,
    components = selection$components[c(
      "slopes",
      "directions",
      "scores",
      "covariate_part",
      "explained"
    )],
    path_alpha = selection$alpha,
    path_eta = selection$eta,
    coefficient_names = colnames(problem$design),
    estimable = outcome$estimable,
    linear.predictors = eta,
    fitted.values = spec$family$linkinv(eta),
    y = by_row(outcome$y),
    prior.weights = by_row(outcome$weights),
    offset = outcome$offset,
    classes = outcome$classes,
    deviance = selection$deviance[selection$ncomp + 1],
    null.deviance = selection$null_deviance,
    df.null = outcome$observations - 1L,
    model = model,
    na.action = attr(model, "na.action"),
    rows = list(given = problem$given_rows, used = problem$rows),
    blueprint = problem$blueprint,
    control = spec$control[c("threads", "progress", "memory", "scratch")]
  )
  add_inference(structure(fit, class = "rapls"), inference)
}
