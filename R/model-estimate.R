# One fit of staged terms from start to end: prepare, train, infer and expand.

# Condensed data bring their own rows for inference: `stand_ins` holds their weights and groups.
estimate <- function(terms, outcome, settings, folds, stand_ins = NULL) {
  control <- settings$control
  scope <- new_scope()
  on.exit(close_scope(scope))
  prepared <- prepare(terms, outcome, settings, scope)
  trained <- train_as_asked(prepared, outcome, settings, folds, scope)
  components <- components_of(trained, outcome, control)
  raw_centre <- function(kernel, reduced) kernel$centre %||% reduced$centre
  centres <- Map(raw_centre, prepared$plain$kernels, prepared$plain$terms)
  notes <- unlist(Map(report_lost_voxels, prepared$filled, centres, list(control)))
  raw <- prepared$plain
  if (any(lengths(raw$kernels) > 0)) {
    raw <- reduce_terms(prepared$filled, outcome, scope, control)
  }
  outcome$weights <- stand_ins$weights %||% outcome$weights
  inference <- infer(trained, raw, outcome, settings, !is.null(stand_ins), stand_ins$groups)
  modes <- find_modes(trained, raw, outcome, control, inference$method != "none")
  deviations <- inference$jackknife$slope_deviations
  expanded <- expand_fit(trained$reduced, components$basis, deviations, control)
  Map(check_slope_size, prepared$filled, field_of(expanded, "exact"))
  choices <- trained$choices
  fitted <- Map(new_predictor, prepared$filled, choices$smooth, choices$sparsity, centres, expanded)
  fitted <- Map(
    function(own, modes, spread) c(own, list(modes = modes, spread = spread)),
    fitted,
    modes$functions,
    modes$spreads
  )
  for (index in which(lengths(field_of(terms, "factors")) > 0)) {
    fitted[[index]]$by$centre <- term_means(unscaled(prepared$filled[[index]]), control)
  }
  result <- list(components = components, inference = inference, notes = notes, predictors = fitted)
  c(
    result,
    trained[c("selection", "choices")],
    list(metrics = metric_table(trained, outcome), modes = modes)
  )
}

check_slope_size <- function(term, functions) {
  if (any(is.infinite(range(functions[, ncol(functions)])))) {
    cause <- paste("The slope of", ticked(term$label), "is too large for a number.")
    abort("scale", cause, " Rescale the curves or the outcome.")
  }
}

# An average has one function, its slope, and one score, the curves' effect.
components_of <- function(trained, outcome, control) {
  selection <- trained$selection
  is_average <- !is.null(trained$reduced$members)
  choice <- list(candidates = selection$handle, ncomp = if (is_average) 0 else selection$ncomp)
  components <- call_model(rs_components, trained$reduced, outcome, choice, control)
  if (!is_average) {
    return(components)
  }
  count <- selection$ncomp
  revise(
    components,
    basis = cbind(chosen(selection, "slope")),
    slopes = rbind(as.double(0:count)),
    directions = matrix(1, 1, count),
    scores = cbind(trained$reduced$effect)[, seq_len(count), drop = FALSE],
    covariate_part = matrix(0, ncol(outcome$design), count),
    explained = rep(1, count)
  )
}

# A row for each member of an average; NULL for any other fit.
metric_table <- function(trained, outcome) {
  reduced <- trained$reduced
  row_of <- function(member) {
    list(
      metric = describe_views(
        reduced$views[member$reduced$used],
        field_of(reduced$filled, "label")
      ),
      terms = length(member$reduced$used),
      weight = member$weight,
      ncomp = member$selection$ncomp,
      penalty = member$selection$penalty * reduced$spread * reduced$spread,
      cv_deviance = member$deviance / outcome$observations
    )
  }
  if (!is.null(reduced$members)) list2DF(do.call(Map, c(c, lapply(reduced$members, row_of))))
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
