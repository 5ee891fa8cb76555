# The linear predictor of new subjects.

# The `link`, and for new curves their `rows` on the modes, all of them if it `needs_modes`, and
# which are `unusual`.
predict_link <- function(fit, new, ncomp, needs_modes) {
  if (is.null(new)) {
    eta <- setNames(fit$path_eta[, path_row(fit, ncomp)], names(fit$y))
    eta[inestimable_rows(fitted_design(fit), fit$null_space, names(eta))] <- NA
    return(list(link = napredict(fit$na.action, eta)))
  }
  usual <- fit$posterior$usual
  count <- length(if (needs_modes) fit$posterior$variances else usual$scales)
  functions <- function(predictor) {
    cbind(slope_values(fit, predictor, ncomp), if (count > 0) mode_functions(predictor, count))
  }
  integrals <- integrate_predictors(fit, new, functions, has_sizes = count > 0)
  eta <- drop(
    new$offset + multiply(new$design, fit$path_alpha[, path_row(fit, ncomp)]) + integrals[, 1]
  )
  rows <- if (count > 0) as_mode_rows(integrals[, -1, drop = FALSE])
  list(
    link = setNames(replace(eta, !is.finite(eta), NA), new$names),
    rows = rows,
    unusual = if (!is.null(usual)) report_unusual(rows, usual, new$names)
  )
}

integrate_predictors <- function(fit, new, functions_of, has_sizes = FALSE) {
  control <- fit$control
  # The training machine's scratch folder need not exist here.
  control$scratch <- Find(dir.exists, control$scratch)
  integrate <- function(term, predictor) {
    functions <- as.matrix(functions_of(predictor))
    unit <- if (has_sizes) size_unit(predictor)
    if (has_sizes && !is.null(predictor$by)) {
      functions <- cbind(
        functions,
        replace(predictor$centre, is.na(predictor$centre), 0) / unit / unit
      )
    }
    integrals <- matrix(NA_real_, term$source$height, ncol(functions) + has_sizes)
    rows <- used_rows(term)
    if (term$source$kind == "paths") {
      rows <- which(!term$source$entries %in% c(NA, ""))
      term <- with_rows(term, rows)
    }
    if (length(rows) > 0) {
      integrals[rows, ] <- with_scope(function(scope) {
        integrate_term(
          stage_terms(list(term), scope, control)[[1]],
          predictor$by$centre %||% predictor$centre,
          functions,
          control,
          unit
        )
      })
    }
    report_unpredicted(
      term,
      predictor,
      !is.finite(rowSums(integrals[rows, seq_len(ncol(functions)), drop = FALSE]))
    )
    if (is.null(predictor$by)) integrals else scale_by(integrals, predictor, functions, new$frame)
  }
  with_memory_advice(Reduce(`+`, Map(integrate, new$terms, fit$predictors)))
}

# The fit centred the scaled curves once more, at the predictor's `centre`. Any sizes come last,
# after the integrals against that centre.
scale_by <- function(integrals, predictor, functions, frame) {
  factors <- by_factors(predictor$by, frame[[predictor$by$variable]])
  at_centre <- colSums(predictor$quadrature * predictor$centre * functions, na.rm = TRUE)
  last <- ncol(functions)
  scaled <- sweep(factors * integrals[, seq_len(last), drop = FALSE], 2, at_centre)
  if (ncol(integrals) > last) {
    scaled[, last] <- factors^2 * integrals[, last + 1] - 2 * scaled[, last] - at_centre[last]
  }
  scaled
}

report_unpredicted <- function(term, predictor, is_lost) {
  if (predictor$kind == "image" && any(is_lost)) {
    what <- paste(
      "No prediction for",
      count_of(sum(is_lost), "subject"),
      "with values in the fit's mask"
    )
    warn("newdata", what, " that are not finite. Fill them in, or refit with a smaller mask.")
  } else if (!is.null(term$point_names) && all(is_lost)) {
    report_empty_columns(term, warn)
  }
}

report_unusual <- function(rows, usual, names) {
  is_far <- curve_distances(rows, usual$scales) > rep(usual$limits, each = length(rows$sizes))
  is_unusual <- setNames(is_far[, 1] | is_far[, 2], names)
  if (any(is_unusual, na.rm = TRUE)) {
    found <- names(which(is_unusual)) %||% which(is_unusual)
    cause <- paste0(
      "`newdata` has ",
      count_of(length(found), "curve"),
      " unlike any in training (",
      enumerate(found),
      ")"
    )
    warn(
      "unusual",
      cause,
      ", so those predictions are extrapolations. Check their units and preparation."
    )
  }
  is_unusual
}
