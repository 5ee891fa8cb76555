# The expressions in a call or a formula.

is_call_to <- function(expression, names) {
  if (!is.call(expression)) {
    return(FALSE)
  }
  head <- expression[[1]]
  if (is.call(head) && identical(head[[1]], quote(`::`)) && identical(head[[2]], quote(rapls))) {
    head <- head[[3]]
  }
  is.symbol(head) && any(as.character(head) == names)
}

evaluate <- function(expression, data, env) {
  with_context(
    eval(expression, data, env),
    "data",
    ticked(label_of(expression)),
    " could not be evaluated"
  )
}

# do.call() puts values where expressions are expected, and deparsing those is slow.
label_of <- function(expression) {
  if (is_call_to(expression, "images")) {
    return(label_of(match.call(function(paths, mask) NULL, expression)$paths))
  }
  if (is_call_to(expression, "curves")) {
    value <- match.call(function(data, id, time, value) NULL, expression)$value
    return(gsub("\"", "", deparse1(value)))
  }
  if (is.language(expression)) deparse1(expression) else "x"
}
