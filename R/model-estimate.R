# One fit of staged terms from start to end: prepare, train, infer and expand.

estimate <- function(terms, outcome, settings, folds) {
  if (can_condense(terms, outcome, settings, folds)) {
    own <- condense(terms, outcome, settings, folds)
    result <- estimate_on_rows(own$terms, own$outcome, settings, own$folds, own$for_inference)
    if (has_kept_digits(result)) {
      return(for_subjects(result, own, terms, outcome, settings$control))
    }
  }
  estimate_on_rows(terms, outcome, settings, folds)
}

# The rows are the subjects, or else `stand_ins` for them, as condense() describes.
estimate_on_rows <- function(terms, outcome, settings, folds, stand_ins = NULL) {
  control <- settings$control
  scope <- new_scope()
  on.exit(close_scope(scope))
  prepared <- prepare(terms, outcome, settings, scope)
  trained <- train_as_asked(prepared, outcome, settings, folds, scope)
  outcome$family <- trained$family
  components <- components_of(trained, outcome, control)
  trained$separating <- components$separating
  raw_centre <- function(kernel, reduced) kernel$centre %||% reduced$centre
  centres <- Map(raw_centre, prepared$plain$kernels, prepared$plain$terms)
  notes <- unlist(Map(report_lost_voxels, prepared$filled, centres, list(control)))
  raw <- prepared$plain
  if (any(lengths(raw$kernels) > 0)) {
    raw <- reduce_terms(prepared$filled, outcome, scope, control)
  }
  outcome$weights <- stand_ins$weights %||% outcome$weights
  inference <- infer(trained, raw, outcome, settings, stand_ins)
  trained$is_unshrunk <- inference$is_unshrunk
  responses <- if (outcome$family$layers > 1) {
    lapply(2:outcome$family$layers, response_of_class, trained, outcome, inference)
  } else {
    list(list(
      trained = trained,
      outcome = outcome,
      components = components,
      deviations = inference$jackknife$slope_deviations,
      rule = inference$rule
    ))
  }
  responses <- lapply(responses, with_predictors, raw, centres, inference$method != "none", control)
  c(
    list(components = components, inference = inference, notes = c(notes, review_shape(trained))),
    responses[[1]][c("predictors", "modes")],
    trained[c("selection", "choices", "family")],
    list(route = new_route(trained, raw, inference, control)),
    if (outcome$family$has_times) {
      list(later_effects = later_effects(prepared$filled, responses[[1]]$predictors, control))
    },
    list(
      held_out_link = if (outcome$family$layers == 1) chosen(trained$selection, "held_out_links")
    ),
    list(
      metrics = variant_table(trained, outcome),
      responses = if (outcome$family$layers > 1) responses
    )
  )
}

# A *response* is what a fit has for one linear predictor: for its outcome, or for one class against
# the first. This adds its `modes`, and its `predictors` on their points.
with_predictors <- function(response, raw, centres, has_modes, control) {
  trained <- response$trained
  filled <- trained$prepared$filled
  fitted_curves <- trained$reduced
  if (identical(fitted_curves$handle, raw$handle) && is.null(fitted_curves$members)) {
    fitted_curves <- raw <- at_distinct_points(raw, control)
  }
  modes <- find_modes(trained, raw, response$outcome, response$rule, control, has_modes)
  path <- new_slope_set(response$components$basis, response$deviations)
  expanded <- expand_fit(fitted_curves, path, raw, modes$functions, control)
  choices <- trained$choices
  fitted <- Map(new_predictor, filled, choices$smooth, choices$sparsity, centres, expanded$path)
  lapply(fitted, check_slope_size)
  fitted <- Map(with_modes, fitted, expanded$modes, field_of(raw$terms, "spread"))
  if (!is.null(raw$distinct)) {
    fitted[[1]] <- with_distinct_points(fitted[[1]], raw$distinct)
  }
  for (index in which(lengths(field_of(filled, "factors")) > 0)) {
    term <- filled[[index]]
    fitted[[index]]$by$centre <- term_means(unscaled(term), control, term$weights)
  }
  c(response, list(predictors = fitted, modes = modes))
}

# Each subject's effect of each term after the first, whose own is the rest of the linear predictor.
later_effects <- function(terms, predictors, control) {
  effect <- function(term, predictor) {
    integrate_term(term, predictor$centre, predictor$slope, control)
  }
  do.call(cbind, unname(Map(effect, terms[-1], predictors[-1])))
}

check_slope_size <- function(predictor) {
  if (is.infinite(max(predictor$slope)) || is.infinite(min(predictor$slope))) {
    cause <- paste("The slope of", ticked(predictor$label), "is too large for a number.")
    abort("scale", cause, " Rescale the curves or the outcome.")
  }
}

components_of <- function(trained, outcome, control) {
  selection <- trained$selection
  is_average <- !is.null(trained$reduced$members)
  choice <- list(candidates = selection$handle, ncomp = if (is_average) 0 else selection$ncomp)
  components <- call_model(rs_components, trained$reduced, outcome, choice, control)
  if (!is_average || outcome$family$layers > 1) {
    return(components)
  }
  c(slope_components(selection, outcome), components[c("separating", "null_deviance")])
}

# A row for each member of an average; NULL for any other fit.
variant_table <- function(trained, outcome) {
  reduced <- trained$reduced
  row_of <- function(member) {
    list(
      metric = describe_inputs(
        reduced$inputs[member$reduced$used],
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
    is_averaged = term$is_averaged,
    pace = term$pace,
    period = term$period,
    grid_name = term$grid_name,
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
