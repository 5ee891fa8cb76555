# Conditions paste their parts and never use them as a format, so users' names appear as typed.

new_condition <- function(type, kind, message) {
  classes <- c(paste0("rapls_", type, "_", kind), paste0("rapls_", type), type, "condition")
  structure(list(message = message, call = NULL), class = classes)
}

abort <- function(kind, ...) stop(new_condition("error", kind, paste0(...)))

warn <- function(kind, ...) warning(new_condition("warning", kind, paste0(...)))

inform <- function(kind, ...) message(new_condition("message", kind, paste0(..., "\n")))

# Gives an error from R or another package our class, and says what was being done.
with_context <- function(code, kind, ...) {
  withCallingHandlers(code, error = function(error) {
    if (!inherits(error, "rapls_error")) abort(kind, ..., ": ", conditionMessage(error))
  })
}

ticked <- function(names) enumerate(paste0("`", gsub("^`|`$", "", names), "`"))

quoted <- function(values, last = "and") enumerate(paste0("\"", values, "\""), last)

enumerate <- function(items, last = "and", most = 6) {
  if (length(items) > most) {
    items <- c(items[seq_len(most - 1)], paste(length(items) - most + 1, "more"))
  }
  count <- length(items)
  if (count < 2) paste(items) else paste(toString(items[-count]), last, items[count])
}

count_of <- function(count, noun) {
  paste0(format(count, big.mark = ",", scientific = FALSE), " ", noun, if (count != 1) "s")
}

by_sizes <- function(sizes) paste(sizes, collapse = " x ")

describe_value <- function(value) {
  if (is.null(value)) {
    "NULL"
  } else if (!is.null(dim(value))) {
    paste("a", by_sizes(dim(value)), mode(value), if (is.matrix(value)) "matrix" else "array")
  } else if (is.atomic(value) && length(value) == 1 && !is.object(value)) {
    deparse1(unname(value), control = NULL)
  } else {
    paste0("an object of class \"", class(value)[1], "\" and length ", length(value))
  }
}
