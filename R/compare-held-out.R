# Held-out predictions of each method. Each function returns the `link` of every row, from a fit
# that left its fold out, and any `notes`.

# Prepares the terms for each fold, with as little reading of the curves as they allow: `shared`
# serves all folds if nothing is learned from the rows.
new_preparer <- function(terms, outcome, settings, scope) {
  learned <- learned_from_rows(terms)
  shared <- if (!any(learned)) prepare(terms, outcome, settings, scope)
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
    train(preparer$for_part(part), part$training, settings, inner, part$scope)
  }
  whole <- if (tuning == "fixed") train_on(list(training = outcome, scope = scope), settings)
  if (!is.null(whole) && !is.null(preparer$shared)) {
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
      ncomp = trained$selection$ncomp,
      error = if (!has_converged(trained$selection)) no_fixed_point
    )
  })
}

held_out_refits <- function(trained, outcome, control, folds) {
  refits <- refit(trained, outcome, folds, control)
  list(
    link = replace(by_row(refits, "predictions"), !refits$converged[folds$labels], NA),
    ncomp = rep(trained$selection$ncomp, ncol(folds$parts)),
    notes = report_failed_folds("rapls", rep(no_fixed_point, sum(!refits$converged)))
  )
}

# The solver needs curves, so it gets one that is zero.
held_out_baseline <- function(outcome, scope, control, folds) {
  reduced <- reduce_terms(list(as_term(fx(matrix(0, length(outcome$y))))), outcome, scope, control)
  trained <- new_trained(NULL, reduced, list(ncomp = 0, penalty = 0), NULL)
  held_out_refits(trained, outcome, control, folds)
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

held_out_peer <- function(method, terms, outcome, settings, folds, options) {
  total <- sum(vapply(terms, point_count, 0))
  table_for <- function(training) {
    peer_table(fill_gaps(terms, training$weights), options$max_points / total, settings$control)
  }
  fixed_table <- if (!learned_from_rows(terms)[["gaps"]]) table_for(outcome)
  result <- over_folds(outcome, folds, settings$control, method, function(part) {
    table <- fixed_table %||% table_for(part$training)
    train <- peer_data(table, outcome, part$training$weights > 0)
    new <- peer_data(table, outcome, part$rows)
    tryCatch(
      list(link = fit_peer(method, train, options$fve, settings$max_ncomp)$link(new)),
      error = function(error) list(error = conditionMessage(error))
    )
  })
  if (total > options$max_points) {
    used <- count_of(ncol((fixed_table %||% table_for(outcome))$x), "point")
    note <- paste0(
      method,
      " saw an evenly spaced subsample of ",
      used,
      ", of ",
      with_commas(total),
      "."
    )
    result$notes <- c(result$notes, note)
  }
  result
}

# The terms side by side in memory, thinned to a `share` of their points, on one increasing grid.
peer_table <- function(terms, share, control) {
  terms <- lapply(terms, function(term) {
    points <- used_points(term)
    if (term$kind == "curve") {
      points <- points[order(term$grid[points])]
    }
    count <- max(1, floor(min(share, 1) * length(points) + 1e-6))
    revise(term, points = points[round(seq(1, length(points), length.out = count))])
  })
  x <- do.call(cbind, lapply(terms, term_values, control))
  is_finite <- is.finite(colSums(x))
  is_one_curve <- length(terms) == 1 && terms[[1]]$kind == "curve"
  grid <- if (is_one_curve) {
    as.double(terms[[1]]$grid[terms[[1]]$points])
  } else {
    seq(0, 1, length.out = ncol(x))
  }
  list(x = x[, is_finite, drop = FALSE], grid = grid[is_finite])
}
