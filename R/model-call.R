# Keeps the data out of a fit's call.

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
    return(as_family(argument)$call)
  }
  is_large <- !is.language(argument) &&
    (is.environment(argument) || utils::object.size(argument) > 5000)
  if (is_large) as.symbol(name) else argument
}
