# One fit of staged terms from start to end: prepare, train, infer and expand.

# Condensed data bring their own rows for inference: `jackknife` holds their weights and groups.
estimate <- function(terms, outcome, settings, folds, jackknife = outcome["weights"]) {
  control <- settings$control
  scope <- new_scope()
  on.exit(close_scope(scope))
  prepared <- prepare(terms, outcome, settings, scope)
  trained <- train(prepared, outcome, settings, folds, scope)
  choice <- list(candidates = trained$selection$handle, ncomp = trained$selection$ncomp)
  components <- call_model(rs_components, trained$reduced, outcome, choice, control)
  raw_centre <- function(kernel, reduced) kernel$centre %||% reduced$centre
  centres <- Map(raw_centre, prepared$plain$kernels, prepared$plain$terms)
  notes <- unlist(Map(report_lost_voxels, prepared$filled, centres, list(control)))
  outcome$weights <- jackknife$weights
  inference <- infer(trained, outcome, settings, jackknife$groups)
  deviations <- inference$jackknife$slope_deviations
  expanded <- expand_fit(trained$reduced, components$basis, deviations, control)
  choices <- trained$choices
  fitted <- Map(new_predictor, prepared$filled, choices$smooth, choices$sparsity, centres, expanded)
  for (index in which(lengths(field_of(terms, "factors")) > 0)) {
    fitted[[index]]$by$centre <- term_means(unscaled(prepared$filled[[index]]), control)
  }
  result <- list(components = components, inference = inference, notes = notes, predictors = fitted)
  c(result, trained[c("selection", "choices")])
}

# What a fit keeps of a term: its geometry, its mean, and the functions that its slopes combine.
new_predictor <- function(term, smooth, sparsity, centre, expanded) {
  geometry <- c("label", "kind", "shape", "grid", "space", "point_names", "points", "quadrature")
  fitted <- list(
    gaps = term$asked$gaps,
    pace = term$pace,
    period = term$period,
    by = term$by,
    smooth = smooth,
    sparsity = sparsity,
    tuned = is_auto(term$asked[c("smooth", "sparsity")]),
    centre = centre,
    basis = expanded$exact,
    slope = expanded$exact[, ncol(expanded$exact)],
    deviations = list(bytes = expanded$compact, unit = expanded$unit)
  )
  term <- revise(term, space = rename_space(term$space, "the fit"))
  c(term[geometry], fitted)
}
