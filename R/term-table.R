# Terms from matrices, arrays and data frames.

table_term <- function(x, label) {
  if (is.data.frame(x)) {
    x <- numeric_columns(x, label)
  }
  sizes <- dim(x)
  if (is.character(x) && length(sizes) == 2) {
    abort_text_column(x, label)
  }
  if (!all(is_numeric_like(x), length(sizes) %in% 2:4, sizes > 0)) {
    abort(
      "curves",
      ticked(label),
      " must be a numeric matrix with a row for each subject, or an array of ",
      "2-D or 3-D images with subjects first, not ",
      describe_value(x),
      "."
    )
  }
  if (length(sizes) > 2) {
    return(new_term(label, "image", sizes[-1], table_source(x)))
  }
  new_term(label, "curve", sizes[2], table_source(x), point_names = colnames(x))
}

numeric_columns <- function(x, label) {
  is_usable <- vapply(x, is_numeric_like, TRUE)
  if (!all(is_usable)) {
    abort_text_column(as.matrix(x[!is_usable]), label)
  }
  as.matrix(x)
}

abort_text_column <- function(text, label) {
  unreadable <- which(!is.na(text) & is.na(suppressWarnings(as.numeric(text))))
  first <- c(unreadable, 1)[1]
  column <- col(text)[first]
  what <- paste("Column", ticked(colnames(text)[column] %||% column), "of", ticked(label))
  remedy <- "Convert it to numbers; for decimal commas, read the file with dec = \",\"."
  abort("curves", what, " is text, such as ", quoted(text[first]), ". ", remedy)
}
