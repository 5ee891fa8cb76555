# The call of rapls() and of the functions that mirror it: reading it, and keeping it small.

# glm() has its family before its data.
check_data_place <- function(call, data) {
  is_family <- function() !inherits(try(as_family(data), silent = TRUE), "try-error")
  if (!missing(data) && !is.data.frame(data) && (inherits(data, "family") || is_family())) {
    shown <- function(argument, otherwise) {
      if (is.language(argument)) deparse1(argument) else otherwise
    }
    family <- shown(call$data, if (is_string(data)) quoted(data) else "family")
    meant <- paste0("(formula, data = ", shown(call$family, "data"), ", family = ", family, ").")
    abort(
      "argument",
      "`data` is a family: it comes second here. Write ",
      shown(call[[1]], "rapls"),
      meant
    )
  }
}

default_na_action <- function() getOption("na.action", na.omit)

# The part of the signature that describes the data.
problem_from_call <- function(call, formula, data, na_action, settings, env) {
  if (missing(formula)) {
    abort("argument", "`formula` is missing. Give one such as y ~ age + fx(x).")
  }
  read_problem(
    check_formula(formula, env),
    if (!missing(data)) data,
    lapply(setNames(nm = c("weights", "offset", "subset", "cluster", "strata")), function(name) {
      call[[name]]
    }),
    if (missing(na_action)) default_na_action() else na_action %||% na.pass,
    settings
  )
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
    return(as_family(argument)$call)
  }
  is_large <- !is.language(argument) &&
    (is.environment(argument) || utils::object.size(argument) > 5000)
  if (is_large) as.symbol(name) else argument
}
