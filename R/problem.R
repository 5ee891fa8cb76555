# From a formula and data to a validated problem: the outcome, the covariates and the terms.

# `extras` holds the unevaluated `weights`, `offset` and `subset`.
read_problem <- function(formula, data, extras, na_action, family, control) {
  if (!is.null(data) && !is.list(data) && !is.environment(data)) {
    abort_argument("data", "a data frame or a list", data)
  }
  parts <- split_formula(formula, data)
  frame <- scalar_frame(parts$terms, data, extras)
  terms <- lapply(parts$predictors, function(predictor) pair_by_id(predictor$term, data))
  for (term in terms) {
    check_subject_count(term, nrow(frame))
  }
  rows <- subset_rows(evaluate(extras$subset, data, environment(formula)), frame)
  kept <- apply_na_action(frame, rows, terms, na_action, control)
  model <- drop_unused_levels(kept$frame)
  rows <- if (!identical(kept$rows, seq_len(nrow(frame)))) kept$rows
  terms <- lapply(terms, replace, "rows", list(rows))
  design <- with_context(
    model.matrix(attr(model, "terms"), model),
    "data",
    "The covariates are not usable"
  )
  list(
    terms = terms,
    outcome = read_outcome(model, design, family),
    family = family,
    model = model,
    design = design,
    rows = kept$rows,
    given_rows = nrow(frame),
    notes = c(
      kept$notes,
      unlist(lapply(Filter(needs_filling, terms), function(term) {
        report_short_curves(observations(term), term)
      }))
    ),
    blueprint = new_blueprint(parts, model, design, data, extras$offset, nrow(frame))
  )
}

scalar_frame <- function(terms, data, extras) {
  call <- quote(model.frame(terms, data, na.action = na.pass))
  call$weights <- extras$weights
  call$offset <- extras$offset
  with_context(eval(call), "data", "The variables of the model could not be read")
}

check_subject_count <- function(term, subjects) {
  if (term$height == subjects) {
    return(invisible())
  }
  sizes <- c(term$height, term$shape)
  remedy <- if (sizes[length(sizes)] != subjects) {
    "Give one curve or image for each row, in the same order."
  } else if (length(sizes) == 2) {
    "Subjects go in rows: transpose it with t()."
  } else {
    paste0(
      "Subjects go first: use aperm(x, c(",
      toString(c(length(sizes), seq_along(term$shape))),
      "))."
    )
  }
  abort(
    "size",
    ticked(term$label),
    " is ",
    by_sizes(sizes),
    ", so it holds ",
    term$height,
    " subjects, but the other variables have ",
    subjects,
    ". ",
    remedy
  )
}

subset_rows <- function(subset, frame) {
  rows <- seq_len(nrow(frame))
  if (is.null(subset)) {
    return(rows)
  }
  if (is.logical(subset) && length(subset) == nrow(frame)) {
    return(which(unname(subset)))
  }
  chosen <- if (is.character(subset)) {
    match(subset, rownames(frame))
  } else if (is.numeric(subset)) {
    tryCatch(rows[subset], error = function(error) NA)
  }
  if (is.null(chosen) || anyNA(chosen)) {
    abort_argument(
      "subset",
      paste("TRUE or FALSE for each of the", nrow(frame), "rows, or their numbers or names"),
      subset
    )
  }
  chosen
}

has_one_level <- function(column) {
  (is.factor(column) || is.character(column)) && length(unique(column)) < 2
}

drop_unused_levels <- function(frame) {
  for (name in names(frame)) {
    column <- frame[[name]]
    if (is.factor(column) && any(tabulate(column, nlevels(column)) == 0)) {
      if (!is.null(attr(column, "contrasts"))) {
        warn(
          "data",
          "The contrasts of ",
          ticked(name),
          " were dropped with its unused levels. Set them on the rows that are used."
        )
      }
      frame[[name]] <- droplevels(column)
    }
    if (name != names(frame)[1] && has_one_level(column)) {
      abort(
        "data",
        "The covariate ",
        ticked(name),
        " has only one level in the rows used. Take it out of the formula."
      )
    }
  }
  frame
}

# What Rust needs of the scalar side. Aliased columns are left out of `design`.
read_outcome <- function(model, design, family) {
  name <- names(model)[1]
  weights <- check_weights(model.weights(model), nrow(model))
  outcome <- encode_response(model[[1]], weights, family, name)
  outcome$offset <- check_offset(model)
  outcome[c("distribution", "link")] <- list(distribution_of(family), family$link)
  outcome$observations <- sum(outcome$weights > 0)
  if (outcome$observations < 2) {
    abort(
      "size",
      "A fit needs at least 2 rows of positive weight, and there are ",
      outcome$observations,
      ". Check `weights` and `subset`."
    )
  }
  check_outcome_varies(outcome, name)
  report_lone_class(outcome, name)
  for (column in colnames(design)[-1]) {
    if (!all(is.finite(design[, column]))) {
      abort(
        "data",
        "The covariate ",
        ticked(column),
        " has infinite values. Correct them, or set them to NA."
      )
    }
    check_magnitude(design[, column], paste("The covariate", ticked(column)))
  }
  decomposition <- qr(design * sqrt(outcome$weights), tol = 1e-11)
  outcome$estimable <- sort(decomposition$pivot[seq_len(decomposition$rank)])
  outcome$design <- design[, outcome$estimable, drop = FALSE]
  rownames(outcome$design) <- NULL
  outcome
}

check_weights <- function(weights, count) {
  if (is.null(weights)) {
    return(rep(1, count))
  }
  if (!is.numeric(weights) || length(weights) != count || !all(is.finite(weights) & weights >= 0)) {
    abort_argument("weights", "finite numbers, none negative, one for each row", weights)
  }
  check_magnitude(weights, "`weights`", 20)
  as.double(weights)
}

check_offset <- function(model) {
  offset <- with_context(model.offset(model), "data", "`offset` must be numeric") %||%
    numeric(nrow(model))
  if (length(offset) != nrow(model) || !all(is.finite(offset))) {
    abort(
      "data",
      "`offset` must be one finite number for each row. Look for log(0), and drop such rows."
    )
  }
  as.double(offset)
}

# What it takes to read new data as the training data were read.
new_blueprint <- function(parts, model, design, data, offset, rows) {
  terms <- attr(model, "terms")
  env <- environment(terms)
  expressions <- lapply(parts$predictors, `[[`, "expression")
  if (!is.null(offset) && !is.language(offset)) {
    offset <- quote(offset)
  }
  needed <- c(as.list(attr(terms, "predvars"))[-(1:2)], expressions, offset)
  slim <- slim_environment(c(needed, terms[[2]]), env, rows, skip = names(data))
  names <- setdiff(unlist(lapply(needed, all.vars)), names(slim))
  sources <- lapply(setdiff(names, names(data)), get0, env)
  names(sources) <- setdiff(names, names(data))
  sources <- Filter(function(value) NROW(value) == rows || is.list(value), sources)
  environment(terms) <- slim
  environment(parts$formula) <- slim
  list(
    terms = terms,
    formula = parts$formula,
    expressions = expressions,
    grids = lapply(parts$predictors, function(one) {
      if (all(all.vars(one$grid) %in% names(data))) one$grid
    }),
    offset = offset,
    variables = intersect(names, c(names(data), names(sources))),
    # In fx(d[, 3:100]) with data = d, `d` stands for the new data too.
    data_names = names(Filter(function(value) identical(value, data), sources)),
    xlevels = .getXlevels(terms, model),
    contrasts = attr(design, "contrasts")
  )
}
