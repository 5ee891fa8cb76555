# Columns whose stored numbers are not their values.

# 64-bit integers as doubles, and labelled columns without their labels or SPSS's missing codes.
plain_values <- function(column) {
  if (inherits(column, "integer64")) {
    check_installed("bit64", "A column of 64-bit integers")
    values <- suppressWarnings(as.double(column))
    return(structure(values, dim = dim(column), dimnames = dimnames(column)))
  }
  if (!inherits(column, "haven_labelled")) {
    return(column)
  }
  values <- c(unclass(column))
  range <- attr(column, "na_range")
  is_in_range <- if (is.null(range)) FALSE else values >= range[1] & values <= range[2]
  replace(values, which(values %in% attr(column, "na_values") | is_in_range), NA)
}

has_coded_values <- function(column) inherits(column, c("integer64", "haven_labelled"))

plain_columns <- function(table) {
  for (index in which(vapply(table, has_coded_values, TRUE))) {
    table[[index]] <- plain_values(table[[index]])
  }
  table
}

# Ids as text, alike for every type that can hold them, and with all their digits.
id_labels <- function(ids) {
  if (inherits(ids, "integer64")) {
    check_installed("bit64", "A column of 64-bit integers")
    return(as.character(ids))
  }
  ids <- plain_values(ids)
  distinct <- unique(ids)
  labels <- as.character(distinct)
  if (is.numeric(ids)) {
    known <- which(!is.na(distinct))
    numbers <- as.double(distinct[known])
    format <- ifelse(as.double(sprintf("%.15g", numbers)) == numbers, "%.15g", "%.17g")
    labels[known] <- sprintf(ifelse(numbers == round(numbers), "%.0f", format), numbers)
  }
  labels[match(ids, distinct)]
}

with_row_names <- function(values, names) {
  if (is.matrix(values)) `rownames<-`(values, names) else setNames(values, names)
}

at_rows <- function(values, rows) {
  if (is.matrix(values)) values[rows, , drop = FALSE] else values[rows]
}
