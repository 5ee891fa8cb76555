# Pieces of messages and of printed output.

ticked <- function(names) enumerate(paste0("`", gsub("^`|`$", "", names), "`"))

quoted <- function(values, ...) enumerate(paste0("\"", values, "\""), ...)

enumerate <- function(items, last = "and", most = 6) {
  if (length(items) > most) {
    items <- c(items[seq_len(most - 1)], paste(length(items) - most + 1, "more"))
  }
  count <- length(items)
  if (count < 2) paste(items) else paste(toString(items[-count]), last, items[count])
}

with_commas <- function(count) format(count, big.mark = ",", scientific = FALSE)

count_of <- function(count, noun) paste0(with_commas(count), " ", noun, if (count != 1) "s")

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

print_notes <- function(notes) {
  if (length(notes) > 0) cat("", strwrap(paste("Note:", notes), exdent = 2), sep = "\n")
}

# Says whose code gave each method's results.
print_engines <- function(table) {
  methods <- vapply(
    split(table$method, as_seen(table$engine)),
    function(names) enumerate(unique(names)),
    ""
  )
  cat(
    strwrap(paste0(
      "Fitted by ",
      enumerate(paste0(names(methods), " (", methods, ")"), most = Inf),
      "."
    )),
    sep = "\n"
  )
}

# A factor whose levels are in order of first appearance.
as_seen <- function(values) factor(values, unique(values))

# `sampling` counts the clusters and strata, if rows are not independent subjects.
describe_sample <- function(rows, sampling) {
  if (is.null(sampling)) {
    return(count_of(rows, "subject"))
  }
  strata <- if (sampling[["strata"]] > 1) paste(" in", sampling[["strata"]], "strata")
  paste0(count_of(sampling[["clusters"]], "cluster"), strata, " (", count_of(rows, "row"), ")")
}
