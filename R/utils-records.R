# Records are named lists whose fields their constructor fixes.

`%||%` <- function(value, default) if (is.null(value)) default else value

# The record with some fields changed. NULL is a value like any other.
revise <- function(record, ...) {
  changes <- list(...)
  stopifnot("no such field" = all(names(changes) %in% names(record)))
  replace(record, names(changes), changes)
}

field_of <- function(records, name) lapply(records, `[[`, name)
