# The names of an atlas's regions, from a table or a label file.

# The names of the regions with these `numbers`. One that `labels` lacks keeps its number.
label_names <- function(numbers, labels) {
  table <- if (is_string(labels)) read_label_file(labels) else labels
  if (!is.data.frame(table) || ncol(table) < 2) {
    expected <- "the name of a label file, or a data frame of each region's number and name"
    abort_argument("labels", expected, labels)
  }
  keys <- trimws(format(table[[1]], scientific = FALSE))
  if (anyDuplicated(keys)) {
    repeated <- quoted(keys[anyDuplicated(keys)])
    abort("argument", "`labels` has the number ", repeated, " twice. Give each region once.")
  }
  names <- as.character(table[[2]])[match(numbers, keys)]
  is_unnamed <- names %in% c(NA, "")
  if (all(is_unnamed)) {
    cause <- paste("`labels` names none of the atlas's regions, such as", quoted(numbers[1]))
    abort("argument", cause, ". Give each region's number first, and then its name.")
  }
  if (any(is_unnamed)) {
    inform("labels", "`labels` has no name for ", quoted(numbers[is_unnamed]), ".")
  }
  make.unique(ifelse(is_unnamed, numbers, names), " ")
}

# A line that starts with a number goes on with that region's name. Any other is a heading.
read_label_file <- function(path) {
  if (!file.exists(path) || dir.exists(path)) {
    abort("file", "`labels` is ", quoted(path), ", which is no file. Check its path.")
  }
  lines <- readLines(path, warn = FALSE, skipNul = TRUE, encoding = "UTF-8")
  is_latin <- !validUTF8(lines)
  lines[is_latin] <- iconv(lines[is_latin], "latin1", "UTF-8")
  pattern <- "^[\ufeff\u00ff\u00fe\\s\"]*(\\d+)\"? *([\t,;| ])\\s*(.*)$"
  parts <- regmatches(lines, regexec(pattern, lines, perl = TRUE))
  parts <- do.call(rbind, parts[lengths(parts) > 0])
  if (is.null(parts)) {
    cause <- paste("No line of", quoted(path), "starts with a region's number and its name.")
    abort("file", cause, " Read it yourself, and give `labels` as a data frame.")
  }
  name_in <- function(rest, separator) {
    if (startsWith(rest, "\"")) {
      return(sub("^\"([^\"]*).*", "\\1", rest))
    }
    trimws(if (separator == " ") rest else sub(paste0("[", separator, "].*"), "", rest))
  }
  names <- mapply(name_in, parts[, 4], parts[, 3], USE.NAMES = FALSE)
  # Where spaces part the columns, numbers after a name are codes or colours, unless names need
  # them.
  short <- sub("(\\s+[0-9.]+)+$", "", names)
  is_short <- parts[1, 3] == " " && !anyDuplicated(short)
  data.frame(number = sub("^0+(.)", "\\1", parts[, 2]), name = if (is_short) short else names)
}
