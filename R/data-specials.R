# Terms that other packages give a meaning in a formula.

# The special terms of lme4, mgcv and refund would be fitted as plain numbers, or fail.
check_not_borrowed <- function(variable, data, env) {
  if (!is.call(variable) || length(variable) < 2 || is_call_to(variable, "fx")) {
    return(invisible())
  }
  name <- sub(".*::", "", deparse1(variable[[1]]))
  first <- deparse1(variable[[2]])
  is_users <- is_local_function(get0(name, env, mode = "function"))
  remedy <- if (name %in% c("|", "||") && !is_logical_or(variable, data, env)) {
    paste0("For rows that share a subject, write cluster = ", deparse1(variable[[3]]), ".")
  } else if (!is_users) {
    switch(
      name,
      s = ,
      te = ,
      ti = ,
      t2 = paste0("For a smooth effect of a covariate, write splines::ns(", first, ", df = 4)."),
      lf = ,
      af = paste0("For a curve, write fx(", first, ").")
    )
  }
  if (!is.null(remedy)) {
    abort(
      "formula",
      "`formula` has ",
      ticked(deparse1(variable)),
      ", which rapls() does not fit. ",
      remedy
    )
  }
}

is_logical_or <- function(variable, data, env) {
  is_binary_column <- function(side) {
    values <- if (is.language(side)) evaluate(side, data, env)
    is_numeric_like(values) && all(values %in% c(0, 1, NA))
  }
  is_binary_column(variable[[2]]) && is_binary_column(variable[[3]])
}

# cluster(id) is the argument `cluster`, unless the user has a function of that name.
is_cluster_call <- function(variable, env) {
  is.call(variable) &&
    identical(rev(all.names(variable[[1]]))[1], "cluster") &&
    !is_local_function(get0("cluster", env, mode = "function"))
}

cluster_expression <- function(calls, is_interacting) {
  if (length(calls) > 1 || is_interacting || any(lengths(calls) != 2)) {
    abort(
      "formula",
      "`formula` can hold cluster() once, on its own, as in y ~ fx(x) + cluster(id)."
    )
  }
  if (length(calls) > 0) calls[[1]][[2]]
}
