# Keeps the data out of a fit, where a formula's environment or a call would bring them along.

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

# do.call() puts the data themselves into the call.
slim_call <- function(call) {
  if (is.function(call[[1]])) {
    call[[1]] <- if (is.null(call$formula)) quote(rapls_fit) else quote(rapls)
  }
  for (index in seq_along(call)[-1]) {
    if (!is.null(call[[index]])) call[[index]] <- slim_argument(call[[index]], names(call)[index])
  }
  call
}

slim_argument <- function(argument, name) {
  if (inherits(argument, "formula")) {
    return(as.call(as.list(argument)))
  }
  if (inherits(argument, "family")) {
    variance <- if (argument$family == "quasi") list(variance = argument$varfun)
    return(as.call(c(as.symbol(argument$family), link = argument$link, variance)))
  }
  is_large <- !is.language(argument) &&
    (is.environment(argument) || utils::object.size(argument) > 5000)
  if (is_large) as.symbol(name) else argument
}
