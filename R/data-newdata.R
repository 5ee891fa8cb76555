# Reads new data as the training data were read.

# Returns the scalar variables' `frame`, and in `terms` one for each predictor. Tables that
# `newdata` lacks are looked for where the `caller` is.
read_new_variables <- function(fit, newdata, grid, caller) {
  blueprint <- fit$blueprint
  newdata <- with_joined_columns(subjects_in(newdata), blueprint$variables, emptyenv())
  variables <- as_variables(newdata, fit)
  variables[blueprint$data_names] <- list(newdata)
  check_read_from(blueprint, names(variables))
  tables <- caller_tables(setdiff(blueprint$tables, names(variables)), caller)
  values <- lapply(unname(blueprint$expressions), function(expression) {
    value <- evaluate(expression, c(variables, tables), environment(blueprint$terms))
    # Curves from elsewhere can be those of the new subjects only by their ids.
    if (!is_read_from(expression, names(variables)) && !value[[1]]$id_name %in% names(variables)) {
      abort_not_new(expression)
    }
    value
  })
  variables <- c(variables, tables)
  grids <- new_grids(grid, blueprint, variables)
  terms <- Map(align_term, values, fit$predictors, grids, list(variables))
  frame <- new_scalar_frame(blueprint, variables, terms[[1]]$source$height)
  for (term in terms) {
    check_subject_count(term, nrow(frame))
  }
  list(terms = terms, frame = frame)
}

# The same, with the estimable `design`, the `offset` and the rows' `names`.
read_newdata <- function(fit, newdata, grid, caller) {
  newdata <- subjects_in(newdata)
  new <- read_new_variables(fit, newdata, grid, caller)
  blueprint <- fit$blueprint
  frame <- new$frame
  design <- scalar_design(attr(frame, "terms"), frame, blueprint$stratifiers, blueprint$contrasts)
  is_named <- is.data.frame(newdata) && nrow(newdata) == nrow(frame)
  names <- rownames(if (is_named) newdata else frame)
  design[inestimable_rows(design, fit$null_space, names), ] <- NA
  list(
    design = design[, fit$estimable, drop = FALSE],
    offset = model.offset(frame) %||% 0,
    terms = new$terms,
    frame = frame,
    names = names
  )
}

is_read_from <- function(expression, names) any(free_names(expression) %in% names)

# Predictions must never mix in the training data.
check_read_from <- function(blueprint, names) {
  absent <- setdiff(blueprint$variables, names)
  sources <- c(
    blueprint$expressions,
    as.list(attr(blueprint$terms, "predvars"))[-(1:2)],
    blueprint$offset
  )
  is_stale <- function(one) !is_read_from(one, names) && !is_call_to(one, "curves")
  stale <- Find(is_stale, sources)
  if (length(absent) > 0) {
    remedy <- if (is.call(stale)) {
      paste0(" ", ticked(label_of(stale)), " is not read from `newdata`.")
    }
    abort(
      "newdata",
      "`newdata` lacks ",
      ticked(absent),
      ". Give every variable of the model.",
      remedy
    )
  }
  if (!is.null(stale)) abort_not_new(stale)
}

caller_tables <- function(names, caller) {
  tables <- lapply(setNames(nm = names), get0, caller)
  is_absent <- vapply(tables, function(table) is.null(table) || is.function(table), TRUE)
  if (any(is_absent)) {
    abort(
      "newdata",
      "`newdata` lacks ",
      ticked(names[is_absent]),
      ". Give every variable of the model."
    )
  }
  if (length(names) > 0) {
    inform("newdata", "`newdata` lacks ", ticked(names), ", so it was taken from your workspace.")
  }
  tables
}

abort_not_new <- function(expression) {
  what <- paste("The values of", ticked(label_of(expression)), "are not read from `newdata`.")
  abort("newdata", what, " Make them a column of the data, and refit.")
}

# Each predictor's new grid: the one given, or the formula's if it is read from the data.
new_grids <- function(grid, blueprint, variables) {
  count <- length(blueprint$expressions)
  if (!is.null(grid)) {
    if (!is.list(grid)) {
      grid <- list(grid)
    }
    if (length(grid) != count) {
      abort_argument(
        "grid",
        paste("a list with a grid, or NULL, for each of the", count, "predictors"),
        grid
      )
    }
    return(grid)
  }
  lapply(blueprint$grids, function(expression) {
    names <- all.vars(expression)
    if (length(names) > 0 && all(names %in% names(variables))) {
      evaluate(expression, variables, environment(blueprint$terms))
    }
  })
}

is_curves_alone <- function(newdata, fit) {
  if (!is.data.frame(newdata)) {
    return(!is.list(newdata) || inherits(newdata, c("rapls_fx", "rapls_curves")))
  }
  !any(fit$blueprint$variables %in% names(newdata)) &&
    ncol(newdata) == prod(fit$predictors[[1]]$shape)
}

as_variables <- function(newdata, fit) {
  blueprint <- fit$blueprint
  is_curves <- is_curves_alone(newdata, fit)
  if (is_curves && length(blueprint$variables) == 1) {
    return(setNames(list(newdata), blueprint$variables))
  }
  if (is_curves) {
    needed <- if (is.null(blueprint$z_names)) blueprint$variables else c("x", "z")
    abort_argument("newdata", paste("a data frame or list with", ticked(needed)), newdata)
  }
  variables <- as.list(newdata)
  has_columns <- all(blueprint$z_names %in% names(variables)) && is.null(dim(variables[["z"]]))
  if (any(has_columns, length(blueprint$z_names) == 0, is.null(variables[["z"]]))) {
    return(variables)
  }
  utils::modifyList(variables, new_covariate_columns(variables[["z"]], blueprint$z_names))
}

# The `z` of rapls_fit(): by name where names match, otherwise by position.
new_covariate_columns <- function(z, z_names) {
  if (is.null(dim(z)) && length(z_names) > 1) {
    z <- t(z)
  }
  columns <- covariate_columns(z, NROW(z))
  if (all(names(z_names) %in% names(columns)) && !anyDuplicated(names(z_names))) {
    columns <- columns[names(z_names)]
  } else if (length(columns) != length(z_names) || !is.null(colnames(z))) {
    abort("newdata", "`z` in `newdata` must have the columns ", ticked(names(z_names)), ".")
  } else if (length(z_names) > 1 && !identical(names(z_names), names(columns))) {
    pair_by_name(names(z_names), NULL, "`z` in `newdata`")
  }
  setNames(columns, z_names)
}

new_scalar_frame <- function(blueprint, variables, rows) {
  terms <- delete.response(blueprint$terms)
  data <- if (length(attr(terms, "variables")) == 1) list2DF(nrow = rows) else variables
  # The fit's own contrasts apply, and model.frame() would warn of dropping these.
  for (name in intersect(names(blueprint$xlevels), names(data))) {
    attr(data[[name]], "contrasts") <- NULL
  }
  context <- "`newdata` must have the types and levels of the training data"
  frame <- with_context(
    plain_columns(model.frame(terms, data, na.action = na.pass, xlev = blueprint$xlevels)),
    "newdata",
    context
  )
  with_context(.checkMFClasses(attr(terms, "dataClasses"), frame), "newdata", context)
  offset <- plain_values(evaluate(blueprint$offset, variables, environment(terms)))
  if (!is.null(offset) && (!is.numeric(offset) || length(offset) != nrow(frame))) {
    abort(
      "newdata",
      "The offset ",
      ticked(deparse1(blueprint$offset)),
      " must give a number for each row of `newdata`."
    )
  }
  frame[["(offset)"]] <- offset
  frame
}
