# Records are named lists whose fields their constructor fixes.

`%||%` <- function(value, default) if (is.null(value)) default else value

# The record with some fields changed. NULL is a value like any other.
revise <- function(record, ...) {
  changes <- list(...)
  index <- match(names(changes), names(record))
  require_that(!anyNA(index), "no such field")
  record[index] <- changes
  record
}

# stopifnot() would be a tenth of a small fit's time in R.
require_that <- function(conditions, otherwise = "a record is not valid") {
  if (!isTRUE(all(conditions))) stop(otherwise)
}

field_of <- function(records, name) lapply(records, `[[`, name)
