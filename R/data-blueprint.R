# What it takes to read new data as the training data were read, without those data.

new_blueprint <- function(parts, model, design, data, offset, rows) {
  terms <- attr(model, "terms")
  env <- environment(terms)
  expressions <- field_of(parts$predictors, "expression")
  if (!is.null(offset) && !is.language(offset)) {
    offset <- quote(offset)
  }
  needed <- c(as.list(attr(terms, "predvars"))[-(1:2)], expressions, offset)
  by_expression <- lapply(needed, roles_of, data, env, rows)
  roles <- unlist(by_expression)
  playing <- function(...) unique(names(roles)[roles %in% c(...)])
  slim <- empty_environment(Filter(is.call, needed[lengths(by_expression) > 0]), env)
  for (name in setdiff(playing("constant", "lookup"), playing("variable", "data", "table"))) {
    slim[[name]] <- if (name %in% names(data)) data[[name]] else used_part(name, needed, env)
  }
  keep_functions(Filter(is.call, c(needed, terms[[2]])), env, slim, rows)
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
    variables = playing("variable", "data"),
    data_names = playing("data"),
    tables = setdiff(playing("table"), playing("variable", "data")),
    lookups = playing("lookup"),
    stratifiers = parts$stratifiers,
    cluster = if (is.symbol(parts$cluster)) parts$cluster,
    xlevels = .getXlevels(terms, model),
    contrasts = attr(design, "contrasts")
  )
}

# An environment that a saved fit can carry. It holds the values of `...` if `expressions` use them.
empty_environment <- function(expressions, env) {
  has_dots <- any(grepl("^[.][.]([.]|[0-9]+)$", unlist(lapply(expressions, free_names))))
  if (!has_dots) {
    return(new.env(parent = topenv(env)))
  }
  capture <- function(...) list(list(...), environment())
  environment(capture) <- topenv(env)
  do.call(capture, eval(str2lang("list(...)"), env), quote = TRUE, envir = baseenv())[[2]]
}

# Copies the user's functions that `expressions` call into `slim`, each with just what it reads.
keep_functions <- function(expressions, env, slim, rows, seen = list()) {
  for (name in setdiff(unlist(lapply(expressions, all.names)), c(names(slim), ""))) {
    value <- tryCatch(get0(name, env, mode = "function"), error = function(error) NULL)
    if (is_local_function(value) && !any(vapply(seen, identical, TRUE, value))) {
      slim[[name]] <- slim_function(value, name, rows, seen)
    }
  }
}

# A table of the subjects stays behind.
slim_function <- function(value, name, rows, seen) {
  env <- environment(value)
  code <- list(call("function", formals(value), body(value)))
  parts <- lapply(setNames(nm = as.character(free_names(code[[1]]))), used_part, code, env)
  is_kept <- function(part) !is.null(part) && !is.function(part) && !holds_table(part, rows)
  home <- list2env(Filter(is_kept, parts), parent = topenv(env))
  keep_functions(
    c(code, Filter(is.language, as.list(formals(value)))),
    env,
    home,
    rows,
    c(seen, value)
  )
  value <- `environment<-`(utils::removeSource(value), home)
  home[[name]] <- home[[name]] %||% value
  value
}

holds_table <- function(value, rows) {
  if (is_plain_list(value)) {
    return(any(vapply(value, holds_table, TRUE, rows)))
  }
  is.environment(value) || (length(dim(value)) > 1 && nrow(value) == rows)
}
