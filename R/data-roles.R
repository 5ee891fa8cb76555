# What each name in a model's expressions is, so that predict() gets the right thing from the right
# place:
# * a "variable" has a value for each subject, and must be in the new data;
# * the "data" are the whole table under their own name, and the new data stand for them;
# * a "constant" is kept in the fit, and so is a "lookup", which a variable indexes;
# * a "table" holds subjects in some other layout. It is not kept, and is found again by its name.

roles_of <- function(expression, data, env, rows) {
  if (is.symbol(expression) && as.character(expression) %in% names(data)) {
    return(setNames("variable", as.character(expression)))
  }
  names <- read_names(expression, env)
  values <- lapply(setNames(nm = names), function(name) {
    if (name %in% names(data)) data[[name]] else used_part(name, list(expression), env)
  })
  values <- Filter(function(value) !is.null(value) && !is.function(value), values)
  names <- names(values)
  is_data <- vapply(names, function(name) !is.null(data) && identical(get0(name, env), data), TRUE)
  is_data <- is_data & !names %in% names(data)
  is_long <- names %in%
    unlist(lapply(calls_to(list(expression), "curves"), long_names, env)) &
    !is_data
  has_subjects <- vapply(values, has_rows, TRUE, rows) & !is_long
  is_known <- is_data | (has_subjects & names %in% names(data))
  is_variable <- is_known |
    varies_by_row(has_subjects & !is_known, is_known, expression, values, env, rows)
  roles <- setNames(ifelse(is_variable, "variable", "constant"), names)
  if (!any(is_variable | is_long)) {
    return(replace(roles, TRUE, if (length(roles) == 1) "variable" else "table"))
  }
  is_indexed <- !is_variable & names %in% indexed_by(names[is_variable], expression)
  roles[!is_variable & any(is_indexed)] <- "lookup"
  is_wide <- vapply(values, function(value) length(dim(value)) > 1, TRUE)
  roles[is_long | (is_indexed & is_wide) | vapply(values, is.environment, TRUE)] <- "table"
  replace(roles, is_data, "data")
}

# The columns that curves() is given are names, unless a variable holds them as a string.
read_names <- function(expression, env) {
  if (!is_call_to(expression, "curves")) {
    # data.table writes the variable `columns` as `..columns`.
    return(unique(sub("^[.][.]([[:alpha:]])", "\\1", free_names(expression))))
  }
  holds_name <- function(name) is_string(get0(name, env))
  union(long_names(expression, env), Filter(holds_name, free_names(expression)))
}

long_names <- function(call, env) free_names(match.call(curves, call, envir = env)$data)

# The value of `name`; of a list that `expressions` read only through `$`, just those fields.
used_part <- function(name, expressions, env) {
  value <- if (!startsWith(name, "..")) tryCatch(get0(name, env), error = function(error) NULL)
  fields <- Filter(function(call) identical(call[[2]], as.symbol(name)), calls_to(expressions, "$"))
  if (!is.list(value) || length(fields) < sum(unlist(lapply(expressions, all.names)) == name)) {
    return(value)
  }
  wanted <- vapply(fields, function(call) as.character(call[[3]]), "")
  as.list(value)[unique(na.omit(pmatch(wanted, names(value), duplicates.ok = TRUE)))]
}

has_rows <- function(value, rows) {
  NROW(value) == rows || (is_plain_list(value) && any(vapply(value, has_rows, TRUE, rows)))
}

take_rows <- function(value, picked, rows) {
  if (NROW(value) != rows) {
    return(if (is_plain_list(value)) lapply(value, take_rows, picked, rows) else value)
  }
  others <- rep(list(TRUE), max(length(dim(value)) - 1, 0))
  if (length(others) == 0) {
    value[picked]
  } else {
    do.call(`[`, c(list(value, picked), others, drop = FALSE))
  }
}

# A constant can have as many entries as there are subjects. It is one if the expression, given a
# few rows of the variables in any order and the whole of it, gives those rows in that order.
varies_by_row <- function(is_suspect, is_known, expression, values, env, rows) {
  picked <- unique(round(seq(1, rows, length.out = max(min(rows - 1, 20), 1))))
  follows <- function(is_cut) {
    on_rows <- function(picked) {
      cut <- replace(values, is_cut, lapply(values[is_cut], take_rows, picked, rows))
      suppressMessages(eval(expression, cut, env))
    }
    is_equivariant <- function() {
      reversed <- take_rows(on_rows(picked), rev(seq_along(picked)), length(picked))
      is_same <- isTRUE(all.equal(reversed, on_rows(rev(picked)), check.attributes = FALSE))
      is_same && NROW(reversed) == length(picked)
    }
    any(is_cut) &&
      tryCatch(is_equivariant(), warning = function(...) FALSE, error = function(...) FALSE)
  }
  if (!any(is_suspect) || follows(is_known)) {
    return(logical(length(values)))
  }
  varies <- function(index) {
    is_suspect[index] && !follows(replace(is_suspect | is_known, index, FALSE))
  }
  vapply(seq_along(values), varies, TRUE)
}

# The names whose rows one of the `variables` picks, as `ages` in ages[id].
indexed_by <- function(variables, expression) {
  is_picked <- function(call) length(call) > 2 && any(all.vars(call[-2][1:2]) %in% variables)
  unlist(lapply(Filter(is_picked, calls_to(list(expression), c("[", "[["))), function(call) {
    free_names(call[[2]])
  }))
}
