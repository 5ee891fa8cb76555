#' Curves in long form
#'
#' Collects observations, one a row, into a curve for each subject. Times can differ between
#' subjects; say how to fill the gaps with `gaps` in [fx()]. The order of the rows does not matter,
#' and a subject's values at a repeated time are averaged, with a message.
#'
#' Subjects are in order of first appearance, and pair with the rows of the model's data in that
#' order. If those data have a column of the same name as `id`, they are paired by it instead.
#'
#' Unless `fx()` is given a `grid`, the curves are put on the distinct times if there are at most
#' 200, and otherwise on 101 equal steps from the first time to the last.
#'
#' @param data A data frame with a row for each observation.
#' @param id,time,value Columns of `data`, as bare names or strings: the subject, the position
#'   (numbers or dates), and the numeric value. Rows with a missing value are skipped.
#' @return An object of class `rapls_curves`, for [fx()]. It can be subset with `[`, and be a column
#'   of a data frame.
#' @examples
#' visits <- data.frame(id = rep(1:80, each = 6), month = runif(480, 0, 12))
#' level <- rnorm(80)
#' visits$marker <- level[visits$id] * sqrt(visits$month) + rnorm(480, sd = 0.5)
#' subjects <- data.frame(id = 1:80, y = level + rnorm(80, sd = 0.3))
#' rapls(y ~ fx(curves(visits, id, month, marker), gaps = "interpolate"), subjects)
#' @export
curves <- function(data, id, time, value) {
  if (missing(data) || !is.data.frame(data) || nrow(data) == 0) {
    abort_argument("data", "a data frame with a row for each observation", if (!missing(data)) data)
  }
  call <- match.call()
  env <- parent.frame()
  columns <- vapply(
    c("id", "time", "value"),
    function(name) column_name(call[[name]], name, data, env),
    ""
  )
  long <- setNames(as.list(data)[columns], names(columns))
  check_long(long, columns)
  subjects <- unique(long$id)
  is_seen <- !is.na(long$time) & !is.na(long$value)
  subject <- factor(match(long$id, subjects), seq_along(subjects))[is_seen]
  times <- as.double(long$time)[is_seen]
  observed <- Map(
    average_repeats,
    split(times, subject),
    split(as.double(long$value)[is_seen], subject)
  )
  repeats <- sum(is_seen) - sum(vapply(observed, function(curve) length(curve$time), 0))
  if (repeats > 0) {
    inform(
      "repeats",
      "Values of ",
      ticked(columns[["value"]]),
      " at repeated times were averaged (",
      count_of(repeats, "repeat"),
      ")."
    )
  }
  new_curves(setNames(observed, id_labels(subjects)), columns[["id"]], long$time[0])
}

new_curves <- function(observed, id_name, time_type) {
  structure(observed, id_name = id_name, time_type = time_type, class = "rapls_curves")
}

#' @export
`[.rapls_curves` <- function(x, i) {
  new_curves(unclass(x)[i], attr(x, "id_name"), attr(x, "time_type"))
}

#' @export
as.data.frame.rapls_curves <- function(x, ..., nm = deparse1(substitute(x))) {
  as.data.frame.vector(x, ..., nm = nm)
}

#' @export
format.rapls_curves <- function(x, ...) paste0("<", observation_counts(x), " points>")

#' @export
print.rapls_curves <- function(x, ...) {
  cat(
    count_of(length(x), "curve"),
    " of ",
    paste(unique(range(observation_counts(x))), collapse = " to "),
    " points\n",
    sep = ""
  )
  invisible(x)
}

observation_counts <- function(observed) {
  vapply(unclass(observed), function(curve) length(curve$time), 0L, USE.NAMES = FALSE)
}

column_name <- function(expression, argument, data, env) {
  is_column <- is.symbol(expression) && as.character(expression) %in% names(data)
  name <- if (is_column) {
    as.character(expression)
  } else {
    tryCatch(eval(expression, env), error = function(error) deparse1(expression))
  }
  if (!is_string(name) || !name %in% names(data)) {
    abort_argument(argument, paste0("a column of `data` (", ticked(names(data)), ")"), name)
  }
  name
}

check_long <- function(long, columns) {
  problem <- function(role, ...) abort("curves", "The column ", ticked(columns[[role]]), " ", ...)
  if (!is.atomic(long$id) || anyNA(long$id)) {
    problem("id", "must name a subject in every row. Drop the rows that do not.")
  }
  if (!is_position(long$time) || any(is.infinite(long$time))) {
    problem("time", "must hold finite numbers or dates. Convert it.")
  }
  if (!is.numeric(long$value) || any(is.infinite(long$value))) {
    problem("value", "must hold finite numbers or NA. Convert it.")
  }
  if (all(is.na(long$time) | is.na(long$value))) {
    problem("value", "has no value with a time. Check the data.")
  }
}

average_repeats <- function(time, value) {
  sorted <- order(time, value)
  time <- time[sorted]
  if (!anyDuplicated(time)) {
    return(list(time = time, value = value[sorted]))
  }
  list(
    time = unique(time),
    value = unname(vapply(split(value[sorted], cumsum(!duplicated(time))), mean, 0))
  )
}

long_term <- function(observed, label, grid) {
  if (is.null(grid)) {
    grid <- sort(unique(unlist(lapply(unclass(observed), `[[`, "time"), use.names = FALSE)))
    if (length(grid) == 0) {
      abort("curves", ticked(label), " has no observations. Check the data.")
    }
    if (length(grid) > thresholds$most_grid_times) {
      grid <- seq(grid[1], grid[length(grid)], length.out = thresholds$shared_grid_points)
    }
    attributes(grid) <- attributes(attr(observed, "time_type"))
  }
  revise(new_term(label, "curve", length(grid), long_source(observed)), grid = grid)
}

# Puts long curves in the order of the subject column of `data`, if it has one.
pair_by_id <- function(term, data) {
  observed <- term$source[["curves"]]
  ids <- if (!is.null(observed) && is.list(data)) data[[attr(observed, "id_name")]]
  if (is.null(ids) || !is.atomic(ids)) {
    return(term)
  }
  index <- match(id_labels(ids), names(observed))
  if (all(is.na(index))) {
    abort(
      "curves",
      "No ",
      ticked(attr(observed, "id_name")),
      " of the data, such as ",
      quoted(id_labels(ids[1])),
      ", has a curve in ",
      ticked(term$label),
      ", whose subjects are like ",
      quoted(names(observed)[1]),
      ". Code them alike, or drop that column to pair by order."
    )
  }
  revise(term, source = long_source(observed[index]))
}

# as.character() writes 100000 differently as a double and as an integer.
id_labels <- function(ids) if (is.numeric(ids)) sprintf("%.15g", ids) else as.character(ids)
