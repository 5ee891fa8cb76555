# From a formula and data to a validated problem: the outcome, the covariates and the terms.

# `extras` holds the unevaluated `weights`, `offset`, `subset`, `cluster` and `strata`.
read_problem <- function(formula, data, extras, na_action, settings) {
  if (!is.null(data) && !is.list(data) && !is.environment(data)) {
    abort_argument("data", "a data frame or a list", data)
  }
  given <- data
  data <- with_joined_columns(subjects_in(data), all.vars(formula), environment(formula))
  parts <- split_formula(formula, data)
  if (!is.null(parts$cluster) && !is.null(extras$cluster)) {
    abort("argument", "`cluster` is given twice: as an argument, and in `formula`. Give it once.")
  }
  extras$cluster <- extras$cluster %||% parts$cluster
  frame <- scalar_frame(parts$terms, data, with_design(extras, given))
  check_not_penalised(frame)
  terms <- lapply(parts$predictors, function(predictor) {
    pair_by_id(predictor$term, data, is_training = TRUE)
  })
  for (term in terms) {
    check_subject_count(term, nrow(frame))
  }
  rows <- subset_rows(plain_values(evaluate(extras$subset, data, environment(formula))), frame)
  kept <- apply_na_action(frame, rows, terms, na_action, settings$control)
  model <- drop_unused_levels(kept$frame)
  rows <- if (!identical(kept$rows, seq_len(nrow(frame)))) kept$rows
  report_outcome_in_curves(terms, formula, data, kept$rows)
  terms <- lapply(terms, function(term) with_gaps_listed(with_rows(term, rows)))
  family <- (if (!settings$has_family) implied_family(model[[1]])) %||% settings$family
  parts$stratifiers <- stratifiers_of(model, family)
  check_no_identifiers(model, parts)
  design <- with_context(
    scalar_design(attr(model, "terms"), model, parts$stratifiers),
    "data",
    "The covariates are not usable"
  )
  outcome <- new_outcome(
    if (family$has_levels) kept$frame[[1]] else model[[1]],
    design,
    family,
    model.weights(model),
    model.offset(model),
    names(model)[1],
    baseline_groups(model, parts$stratifiers),
    covariate_values(model)
  )
  outcome <- add_sampling(outcome, model)
  check_suits_sampling(settings, outcome)
  predictors <- Map(function(one, term) revise(one, term = term), parts$predictors, terms)
  parts$predictors <- with_distinct_labels(expand_by(predictors, model))
  list(
    terms = field_of(parts$predictors, "term"),
    outcome = outcome,
    model = model,
    design = design,
    rows = kept$rows,
    given_rows = nrow(frame),
    notes = c(kept$notes, unlist(lapply(terms, report_filling))),
    blueprint = new_blueprint(parts, model, design, data, extras$offset, nrow(frame))
  )
}

# fx(d) or fx(d[-1]) easily takes the outcome along, which then fits itself.
report_outcome_in_curves <- function(terms, formula, data, rows) {
  read <- function(part) {
    tryCatch(plain_values(eval(part, data, environment(formula))), error = identity)
  }
  outcomes <- Filter(
    function(values) is_numeric_like(values) && !inherits(values, "Surv"),
    lapply(unique(c(formula[[2]], lapply(all.vars(formula[[2]]), as.symbol))), read)
  )
  for (term in Filter(function(term) term$kind == "curve" && term$source$kind == "table", terms)) {
    copies <- unlist(lapply(outcomes, equal_columns, term, rows))
    if (length(copies) > 0) {
      what <- paste(
        "The column",
        ticked(term$point_names[copies[1]] %||% copies[1]),
        "of",
        ticked(term$label)
      )
      warn("columns", what, " is the outcome, so the fit means nothing. Take it out of the curves.")
    }
  }
}

equal_columns <- function(outcome, term, rows) {
  if (length(outcome) != term$source$height) {
    return(NULL)
  }
  # One row rules out nearly all columns. The largest outcome is the least likely by chance.
  row <- rows[which.max(outcome[rows])]
  suspects <- which(at_points(term$source$values[row, ], term) == outcome[row])
  is_copy <- function(point) isTRUE(all(term$source$values[rows, point] == outcome[rows]))
  Filter(is_copy, used_points(term)[suspects])
}

report_filling <- function(term) {
  if (term$source$kind == "long") report_short_curves(term$source$curves, term, term$asked$gaps)
}

# The columns of the scalar variables, each as numbers or as a factor.
covariate_values <- function(model) {
  terms <- attr(model, "terms")
  indices <- setdiff(seq_along(variables_of(terms)), c(1, attr(terms, "offset")))
  as_columns <- function(values) {
    if (is.factor(values) || is.character(values)) {
      return(list(factor(values)))
    }
    lapply(seq_len(NCOL(values)), function(column) as.double(cbind(values)[, column]))
  }
  unlist(lapply(as.list(model)[indices], as_columns), FALSE, FALSE)
}

check_subject_count <- function(term, subjects) {
  if (term$source$height == subjects) {
    return(invisible())
  }
  sizes <- c(term$source$height, term$shape)
  remedy <- if (sizes[length(sizes)] != subjects) {
    "Give one curve or image for each row, in the same order."
  } else if (length(sizes) == 2) {
    "Subjects go in rows: transpose it with t()."
  } else {
    moved <- toString(c(length(sizes), seq_along(term$shape)))
    paste0("Subjects go first: use aperm(x, c(", moved, ")).")
  }
  held <- paste0(ticked(term$label), " is ", by_sizes(sizes), ", so it holds ", sizes[1])
  abort("size", held, " subjects, but the other variables have ", subjects, ". ", remedy)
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
    if (!name %in% c(names(frame)[1], "(cluster)", "(strata)") && has_one_level(column)) {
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

covariate_columns <- function(z, rows) {
  if (is.null(z)) {
    return(list())
  }
  if (!all(is.atomic(z) || is.data.frame(z), length(dim(z)) <= 2, NROW(z) == rows)) {
    abort_argument("z", paste("a vector, matrix or data frame with", count_of(rows, "row")), z)
  }
  if (length(dim(z)) < 2) {
    return(list(z = z))
  }
  names <- colnames(z) %||% character(ncol(z))
  columns <- if (is.data.frame(z)) as.list(z) else lapply(seq_len(ncol(z)), function(j) z[, j])
  setNames(columns, ifelse(names %in% c("", NA), paste0("z", seq_along(names)), names))
}
