# Held-out predictions of each method. Each function returns the `link` of every row, from a fit
# that left its fold out, and any `notes`.

# Prepares the terms for each fold, with as little reading of the curves as they allow: `shared`
# serves all folds if nothing is learned from the rows.
new_preparer <- function(terms, outcome, settings, scope) {
  learned <- learned_from_rows(terms)
  shared <- if (!any(learned) && !settings$tune) prepare(terms, outcome, settings, scope)
  # Scaling the terms anew takes only their Gram matrices.
  is_summed <- !learned[["gaps"]] && !learned[["sparsity"]] && learned[["scale"]]
  summaries <- if (is_summed && all(is_zero(asked(terms, "smooth")))) {
    summarise_terms(fill_gaps(terms, outcome$weights), outcome, settings$control)
  }
  for_part <- function(part, smooth = NULL) {
    shared %||% prepare(terms, part$training, settings, part$scope, smooth, summaries)
  }
  # Tuned smoothing would let the outcome shape this one.
  plain <- function(part) {
    smooth <- asked(terms, "smooth")
    for_part(part, replace(smooth, is_auto(smooth), 0))$plain
  }
  list(
    terms = terms,
    shared = shared,
    for_part = for_part,
    plain = plain
  )
}

# Gathers `predict_part(part)`: the `link` of the rows left out, or an `error`, and any `ncomp`.
over_folds <- function(outcome, folds, control, method, predict_part) {
  tick <- new_ticker(paste("Folds of", method), control$progress)
  results <- over_parts(folds, outcome, predict_part, tick)
  links <- lapply(results, function(result) if (is.null(result$error)) result$link else NA_real_)
  list(
    link = `split<-`(outcome$y, folds$labels, value = links),
    ncomp = unlist(field_of(results, "ncomp")),
    notes = report_failed_folds(method, unlist(field_of(results, "error")))
  )
}

report_failed_folds <- function(method, errors) {
  if (length(errors) > 0) {
    what <- paste("The method", quoted(method), "failed in", count_of(length(errors), "fold"))
    warn("folds", what, ", which have NA: ", errors[1])
  }
}

no_fixed_point <- "the fit did not converge. Use penalty = \"auto\"."

held_out_rapls <- function(preparer, outcome, settings, folds, tuning, scope) {
  train_on <- function(part, settings) {
    inner <- if (uses_folds(settings, preparer$terms)) {
      plan_folds(new_plan(part$training), settings$folds)
    }
    train_as_asked(preparer$for_part(part), part$training, settings, inner, part$scope)
  }
  whole <- if (tuning == "fixed") train_on(list(training = outcome, scope = scope), settings)
  if (!is.null(whole) && (settings$tune || !is.null(preparer$shared))) {
    return(held_out_refits(whole, outcome, settings$control, folds))
  }
  quiet <- revise(settings, control = revise(settings$control, progress = FALSE))
  over_folds(outcome, folds, settings$control, "rapls", function(part) {
    trained <- if (is.null(whole)) {
      train_on(part, quiet)
    } else {
      retrain(preparer$for_part(part, whole$choices$smooth), part, whole$choices, quiet$control)
    }
    list(
      link = chosen(trained$selection, "eta")[part$rows],
      ncomp = component_count(trained$selection),
      error = if (!has_converged(trained$selection)) no_fixed_point
    )
  })
}

held_out_tuned <- function(terms, outcome, settings, folds, scope) {
  settings <- revise(settings, tune = TRUE)
  held_out_rapls(
    new_preparer(terms, outcome, settings, scope),
    outcome,
    settings,
    folds,
    "nested",
    scope
  )
}

held_out_refits <- function(trained, outcome, control, folds) {
  refits <- refit(trained, outcome, folds, control)
  list(
    link = replace(by_row(refits, "predictions"), !refits$converged[folds$labels], NA),
    coefficients = refits$coefficients,
    ncomp = rep(component_count(trained$selection), ncol(folds$parts)),
    notes = report_failed_folds("rapls", rep(no_fixed_point, sum(!refits$converged)))
  )
}

held_out_fpcr <- function(preparer, outcome, settings, folds, fve) {
  predict_parts <- function(reduced, partition) {
    fit_fpcr(reduced, outcome, fve, settings$max_ncomp, settings$control, partition)
  }
  if (!is.null(preparer$shared)) {
    return(list(link = by_row(predict_parts(preparer$shared$plain, folds), "predictions")))
  }
  over_folds(outcome, folds, settings$control, "fpcr", function(part) {
    list(link = predict_parts(preparer$plain(part), part$partition)$predictions)
  })
}

fit_fpcr <- function(reduced, outcome, fve, most, control, partition = NULL) {
  fields <- list(partition = partition, fve = fve, most_components = most)
  call_model(rs_fpcr, reduced, outcome, fields, control, "Folds of fpcr")
}
