# What it takes to read new data as the training data were read, without those data.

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

# An environment with just the constants and functions that `expressions` need, so that a saved
# fit does not carry the data around them. Anything with `rows` rows counts as data.
slim_environment <- function(expressions, env, rows, skip = character(), seen = list()) {
  slim <- new.env(parent = topenv(env))
  for (name in setdiff(unlist(lapply(expressions, all.names)), c(skip, ""))) {
    value <- tryCatch(get0(name, env), error = function(error) NULL)
    if (is_local_function(value) && !any(vapply(seen, identical, TRUE, value))) {
      needs <- c(
        list(body(value)),
        Filter(is.call, formals(value)),
        Filter(is.symbol, formals(value))
      )
      home <- slim_environment(
        needs,
        environment(value),
        rows,
        names(formals(value)),
        c(seen, value)
      )
      environment(value) <- home
      home[[name]] <- home[[name]] %||% value
      slim[[name]] <- value
    } else if (is_constant(value, rows)) {
      slim[[name]] <- value
    }
  }
  slim
}

is_local_function <- function(value) {
  is.function(value) && !is.primitive(value) && !isNamespace(environment(value))
}

is_constant <- function(value, rows) {
  is.atomic(value) &&
    !is.null(value) &&
    is.null(dim(value)) &&
    NROW(value) != rows &&
    utils::object.size(value) < 1e5
}
