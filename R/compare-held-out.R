# Held-out predictions of each method. Each function returns the `link` of every row, layer after
# layer, from a fit that left its fold out; each fold's `thresholds`, as columns; and any `notes`.
# For survival times, `links` has a column for each fold's linear predictor of all rows.

# Prepares the terms for each fold, with as little reading of the curves as they allow: `shared`
# serves all folds if nothing is learned from the rows.
new_preparer <- function(terms, outcome, settings, scope) {
  learned <- learned_from_rows(terms)
  shared <- if (!any(learned) && !settings$tune) prepare(terms, outcome, settings, scope)
  # Scaling the terms anew takes only their Gram matrices.
  is_summed <- !any(learned[c("gaps", "centre", "sparsity")]) && learned[["scale"]]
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
  link <- matrix(NA_real_, length(outcome$y), outcome$family$layers)
  for (fold in which(lengths(field_of(results, "error")) == 0)) {
    link[folds$labels == fold, ] <- results[[fold]][["link"]]
  }
  list(
    link = c(link),
    links = if (outcome$family$has_times) {
      vapply(results, function(own) unname(own$links) %||% (NA + link[, 1]), link[, 1])
    },
    thresholds = do.call(cbind, field_of(results, "thresholds")),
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

train_part <- function(preparer, part, settings) {
  inner <- if (uses_folds(settings, preparer$terms)) {
    plan_folds(part$training, settings$folds)
  }
  train_as_asked(preparer$for_part(part), part$training, settings, inner, part$scope)
}

held_out_rapls <- function(preparer, outcome, settings, folds, tuning, scope, method = "rapls") {
  whole <- if (tuning == "fixed") {
    train_part(preparer, list(training = outcome, scope = scope), settings)
  }
  if (!is.null(whole) && (settings$tune || !is.null(preparer$shared))) {
    return(held_out_refits(whole, outcome, settings$control, folds, method))
  }
  quiet <- revise(settings, control = revise(settings$control, progress = FALSE))
  over_folds(outcome, folds, settings$control, method, function(part) {
    trained <- if (is.null(whole)) {
      train_part(preparer, part, quiet)
    } else {
      retrain(preparer$for_part(part, whole$choices$smooth), part, whole$choices, quiet$control)
    }
    eta <- chosen(trained$selection, "eta")
    list(
      link = eta[part$rows],
      links = if (outcome$family$has_times) eta,
      thresholds = if (outcome$family$has_levels) working_at(part$training, eta)$thresholds,
      ncomp = component_count(trained$selection),
      error = if (!has_converged(trained$selection)) no_fixed_point
    )
  })
}

held_out_tuned <- function(terms, outcome, settings, folds, scope) {
  settings <- revise(settings, tune = TRUE)
  preparer <- new_preparer(terms, outcome, settings, scope)
  held_out_rapls(preparer, outcome, settings, folds, "nested", scope, "tuned")
}

held_out_refits <- function(trained, outcome, control, folds, method) {
  refits <- refit(trained, outcome, folds, control, keeps_links = outcome$family$has_times)
  list(
    link = replace(by_row(refits, "predictions"), !refits$converged[folds$labels], NA),
    links = refits$links,
    thresholds = refits$thresholds,
    coefficients = refits$coefficients,
    ncomp = rep(component_count(trained$selection), ncol(folds$parts)),
    notes = report_failed_folds(method, rep(no_fixed_point, sum(!refits$converged)))
  )
}

held_out_fpcr <- function(preparer, outcome, settings, folds, fve) {
  predict_parts <- function(reduced, partition) {
    fit_fpcr(reduced, outcome, fve, settings$max_ncomp, settings$control, partition)
  }
  if (!is.null(preparer$shared)) {
    fits <- predict_parts(preparer$shared$plain, folds)
    return(c(list(link = by_row(fits, "predictions")), fits[c("links", "thresholds")]))
  }
  over_folds(outcome, folds, settings$control, "fpcr", function(part) {
    fit <- predict_parts(preparer$plain(part), part$partition)
    list(link = by_row(fit, "predictions"), links = c(fit$links), thresholds = fit$thresholds)
  })
}

fit_fpcr <- function(reduced, outcome, fve, most, control, partition = NULL) {
  fields <- list(partition = partition, fve = fve, most_components = most)
  fields$keeps_links <- outcome$family$has_times
  call_model(rs_fpcr, reduced, outcome, fields, control, "Folds of fpcr")
}

# The means of a method's `result`. Each fold has its own thresholds.
held_out_means <- function(result, outcome, folds) {
  family <- outcome$family
  if (NROW(result$thresholds) == 0) {
    return(family$mean(result$link))
  }
  means <- matrix(NA_real_, length(outcome$y), length(outcome$classes))
  for (fold in seq_len(ncol(folds$parts))) {
    rows <- folds$labels == fold
    means[rows, ] <- with_thresholds(family, result$thresholds[, fold])$mean(result$link[rows])
  }
  `colnames<-`(means, family$object$classes)
}
