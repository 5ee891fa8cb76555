# The outcome of new subjects, coded as that of the fit, with their weights, clusters and strata.

# A frame whose first column is the outcome of the `rows` subjects in `newdata`. `extras` holds the
# unevaluated `weights`, `cluster` and `strata`, which are looked for there and then in `caller`.
new_outcome_frame <- function(blueprint, newdata, extras, rows, caller) {
  # This form holds the centre and scale of the training data, as for scale(y).
  response <- attr(blueprint$terms, "predvars")[[2]]
  env <- environment(blueprint$terms)
  variables <- as.list(subjects_in(newdata))
  variables[blueprint$data_names] <- list(newdata)
  # A constant, such as a cut-off, can lie elsewhere, but the training outcome must not stand in.
  is_absent <- function(name) !name %in% names(variables) && length(get0(name, env, "numeric")) != 1
  absent <- Filter(is_absent, free_names(response))
  if (length(absent) > 0) {
    abort("newdata", "`newdata` lacks ", ticked(absent), " of the outcome. Give it as a column.")
  }
  variables$.outcome <- evaluate(response, variables, env)
  if (NROW(variables$.outcome) != rows) {
    abort(
      "newdata",
      "`newdata` must have one outcome for each of its ",
      count_of(rows, "curve"),
      "."
    )
  }
  scalar_frame(
    terms(reformulate("1", ".outcome", env = caller)),
    variables,
    with_design(extras, newdata)
  )
}

# As much of an outcome as its measures need. `classes` are the fit's, and `groups` the rows' strata
# of the baseline hazard. Only the rows with weight are `kept`.
new_scored_outcome <- function(frame, family, classes, groups, name) {
  y <- frame[[1]]
  weights <- check_weights(model.weights(frame), nrow(frame))
  response <- if (family$has_levels || (!is.null(classes) && !is_numeric_like(y))) {
    encode_as_classes(y, weights, classes, name)
  } else {
    # Whether counts are whole matters to a fit's errors, but not to these.
    suppressWarnings(family$encode(y, weights, family, name), "rapls_warning_outcome")
  }
  outcome <- list(family = family, y = response$y, weights = response$weights, classes = classes)
  outcome[c("shares", "times")] <- list(response$shares, response$times)
  if (family$has_times) {
    outcome$times[, "group"] <- groups
  }
  outcome$kept <- which(outcome$weights > 0)
  outcome <- outcome_at(add_sampling(outcome, frame), outcome$kept)
  lacks_events <- family$has_times && all(outcome$y == 0)
  lacks_class <- is_binary(outcome) && length(unique(outcome$y)) < 2
  if (length(outcome$y) < 2 || lacks_events || lacks_class) {
    cause <- paste("The outcome", ticked(name), "has no events, one class or one row in `newdata`.")
    abort("outcome", cause, " More subjects are needed.")
  }
  outcome
}

# Classes are matched by name, so that new subjects can lack one, or order them otherwise.
encode_as_classes <- function(y, weights, classes, name) {
  labels <- if (is.matrix(y)) colnames(y) %||% seq_len(ncol(y)) else y
  codes <- match(as.character(labels), as.character(classes))
  if (anyNA(codes)) {
    cause <- paste(
      "The outcome",
      ticked(name),
      "has the class",
      quoted(unique(labels[is.na(codes)]))
    )
    abort("newdata", cause, " in `newdata`, but the fit has ", quoted(classes), ". Recode it.")
  }
  if (!is.matrix(y)) {
    return(list(y = codes - 1, weights = weights))
  }
  totals <- unname(rowSums(y))
  shares <- multiply(y / pmax(totals, .Machine$double.xmin), diag(length(classes))[codes, ])
  list(y = max.col(shares, "first") - 1, weights = weights * totals, shares = unname(shares))
}
