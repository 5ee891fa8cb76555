# Held-out predictions of each method. Each function returns the `link` of every row, from a fit
# that left its fold out, and any `notes`.

# Calls `predict_fold(training outcome)`, which gives a `link` for all rows, for each fold.
over_folds <- function(outcome, folds, control, method, predict_fold) {
  link <- rep(NA_real_, length(folds))
  ncomp <- rep(NA_integer_, max(folds))
  errors <- character()
  started <- proc.time()[["elapsed"]]
  for (fold in seq_len(max(folds))) {
    rows <- folds == fold
    result <- predict_fold(without_rows(outcome, rows))
    errors <- c(errors, result$error)
    if (is.null(result$error)) {
      link[rows] <- result$link[rows]
    }
    ncomp[fold] <- result$ncomp %||% NA
    if (control$progress && proc.time()[["elapsed"]] - started > 1) {
      show_progress(
        paste("Folds of", method),
        fold / max(folds),
        end = if (fold == max(folds)) "\n" else ""
      )
    }
  }
  list(link = link, ncomp = ncomp, notes = report_failed_folds(method, errors))
}

report_failed_folds <- function(method, errors) {
  if (length(errors) == 0) {
    return(NULL)
  }
  warning_note(
    "folds",
    "The method ",
    quoted(method),
    " failed in ",
    count_of(length(errors), "fold"),
    ", which have NA: ",
    errors[1]
  )
}

no_fixed_point <- "the fit did not converge. Use penalty = \"auto\"."

held_out_rapls <- function(reducer, outcome, spec, folds, tuning) {
  if (tuning == "fixed") {
    whole <- reducer$train(outcome, spec)
    spec <- freeze_spec(spec, whole)
    if (reducer$is_shared) return(held_out_refits(whole, outcome, spec$control, folds))
  }
  control <- spec$control
  spec$control$progress <- FALSE
  over_folds(outcome, folds, control, "rapls", function(training) {
    selection <- reducer$train(training, spec)$selection
    chosen <- selection$ncomp + 1
    list(
      link = selection$eta[, chosen],
      ncomp = selection$ncomp,
      error = if (selection$status[chosen] != "converged") no_fixed_point
    )
  })
}

held_out_refits <- function(trained, outcome, control, folds) {
  replicates <- refit(trained$reduced, outcome, trained$selection, control, groups = folds)
  converged <- vapply(replicates, `[[`, TRUE, "converged")
  list(
    link = replace(
      held_out_values(replicates, "predictions", folds, outcome$weights),
      !converged[folds],
      NA
    ),
    ncomp = rep(trained$selection$ncomp, max(folds)),
    notes = report_failed_folds("rapls", rep(no_fixed_point, sum(!converged)))
  )
}

# The solver needs curves, so it gets one that is zero.
held_out_baseline <- function(outcome, scope, control, folds) {
  reduced <- reduce_terms(list(unclass(fx(matrix(0, length(folds))))), outcome, scope, control)
  held_out_refits(
    list(reduced = reduced, selection = list(ncomp = 0, penalty = 0)),
    outcome,
    control,
    folds
  )
}

held_out_fpcr <- function(reducer, outcome, spec, folds, fve) {
  predict_left_out <- function(training, folds) {
    replicates <- call_rust(
      rs_fpcr,
      handle = reducer$plain(training)$handle,
      outcome = outcome,
      folds = folds,
      fve = fve,
      most_components = spec$max_ncomp,
      control = spec$control,
      task = "Folds of fpcr"
    )
    list(link = held_out_values(replicates, "predictions", folds, outcome$weights))
  }
  if (reducer$is_shared) {
    return(predict_left_out(outcome, folds))
  }
  # Rust leaves out each of the two parts in turn; only the fold's own predictions are used.
  over_folds(outcome, folds, spec$control, "fpcr", function(training) {
    predict_left_out(training, 1L + (training$weights > 0))
  })
}

held_out_peer <- function(method, terms, outcome, spec, folds, options) {
  total <- sum(vapply(terms, point_count, 0))
  table_for <- function(training) {
    peer_table(fill_gaps(terms, training), options$max_points / total, spec$control)
  }
  fixed_table <- if (!learns_gaps(terms)) table_for(outcome)
  result <- over_folds(outcome, folds, spec$control, method, function(training) {
    table <- fixed_table %||% table_for(training)
    part <- function(rows) {
      list(
        x = table$x[rows, , drop = FALSE],
        grid = table$grid,
        z = outcome$design[rows, -1, drop = FALSE],
        y = outcome$y[rows],
        weights = outcome$weights[rows],
        offset = outcome$offset[rows],
        family = spec$family
      )
    }
    is_new <- training$weights == 0
    tryCatch(
      list(
        link = replace(
          outcome$y,
          is_new,
          fit_peer(method, part(!is_new), options$fve, spec$max_ncomp)$link(part(is_new))
        )
      ),
      error = function(error) list(error = conditionMessage(error))
    )
  })
  if (total > options$max_points) {
    used <- ncol((fixed_table %||% table_for(outcome))$x)
    result$notes <- c(
      result$notes,
      paste0(
        method,
        " saw an evenly spaced subsample of ",
        count_of(used, "point"),
        ", of ",
        format(total, big.mark = ",", scientific = FALSE),
        "."
      )
    )
  }
  result
}

# The terms side by side in memory, thinned to a `share` of their points, on one increasing grid.
peer_table <- function(terms, share, control) {
  terms <- lapply(terms, function(term) {
    points <- term$points %||% seq_len(prod(term$shape))
    if (term$kind == "curve") {
      points <- points[order(term$grid[points])]
    }
    term$points <- points[round(seq(
      1,
      length(points),
      length.out = max(1, floor(min(share, 1) * length(points) + 1e-6))
    ))]
    term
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
