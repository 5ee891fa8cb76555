# Checks of single arguments. Each returns the value in the form that the code uses.

abort_argument <- function(name, expected, value) {
  abort("argument", "`", name, "` must be ", expected, ", not ", describe_value(value), ".")
}

is_number <- function(value) is.numeric(value) && length(value) == 1 && is.finite(value)

is_whole <- function(value) is_number(value) && value == round(value) && abs(value) < 2^31

is_numeric_like <- function(value) is.numeric(value) || is.logical(value)

is_string <- function(value) is.character(value) && length(value) == 1 && !is.na(value)

check_count <- function(value, name, least = 0, most = Inf) {
  if (!is_whole(value) || value < least || value > most) {
    range <- if (is.finite(most)) paste("from", least, "to", most) else paste("of at least", least)
    abort_argument(name, paste("a whole number", range), value)
  }
  as.integer(value)
}

check_positive <- function(value, name) {
  if (!is_number(value) || value <= 0) {
    abort_argument(name, "a positive number", value)
  }
  as.double(value)
}

check_level <- function(value, name = "level") {
  if (!is_number(value) || value <= 0 || value >= 1) {
    abort_argument(name, "a number between 0 and 1, such as 0.95", value)
  }
  as.double(value)
}

check_flag <- function(value, name) {
  if (!isTRUE(value) && !isFALSE(value)) {
    abort_argument(name, "TRUE or FALSE", value)
  }
  isTRUE(value)
}

check_number_or_auto <- function(value, name, below = Inf) {
  if (identical(value, "auto")) {
    return(value)
  }
  if (!is_number(value) || value < 0 || value >= below) {
    range <- if (is.finite(below)) paste("from 0 to below", below) else "of at least 0"
    abort_argument(name, paste("\"auto\" or a number", range), value)
  }
  as.double(value)
}

# As match.arg(): the whole set of choices stands for the first. Those that came `later` leave an
# abbreviation of the others its meaning.
check_choice <- function(value, name, choices, later = NULL) {
  all <- c(choices, later)
  if (identical(value, choices) || identical(value, all)) {
    return(choices[1])
  }
  found <- if (is_string(value)) na.omit(c(pmatch(value, choices), pmatch(value, all)))
  if (length(found) == 0) {
    abort_argument(name, paste("one of", quoted(all, "or", Inf)), value)
  }
  all[found[1]]
}

# A misspelt argument must not vanish into `...`.
check_no_dots <- function(...) {
  if (...length() == 0) {
    return(invisible())
  }
  given <- setdiff(...names(), c("", NA))
  what <- if (length(given) > 0) ticked(given) else "without a name"
  abort(
    "argument",
    "There is no argument ",
    what,
    " here. The help page lists those that are supported."
  )
}

# Other packages pass their own arguments through `...`, so some methods cannot refuse all. They
# refuse those that the same method of glm() or coxph() would obey: the names of the `remedies`.
# NULL, FALSE and the `harmless` value ask for what the method does anyway.
check_not_asked <- function(remedies, ..., harmless = NULL) {
  names <- names(remedies)[pmatch(...names(), names(remedies), duplicates.ok = TRUE)]
  for (index in which(!is.na(names))) {
    if (!any(vapply(list(NULL, FALSE, harmless), identical, TRUE, ...elt(index)))) {
      cause <- paste(ticked(names[index]), "is not supported for a rapls fit.")
      abort("argument", cause, " ", remedies[[names[index]]])
    }
  }
}

check_installed <- function(package, purpose) {
  if (!requireNamespace(package, quietly = TRUE)) {
    remedy <- sprintf("Run install.packages(\"%s\").", package)
    abort("package", purpose, " needs the package ", package, ", which is not installed. ", remedy)
  }
}

# Squares of values beyond this would overflow or vanish.
check_magnitude <- function(values, what, exponent = 100) {
  size <- max(-min(values), max(values))
  if (size != 0 && abs(log10(size)) > exponent) {
    remedy <- sprintf("Rescale it to between 1e-%d and 1e+%d.", exponent, exponent)
    abort("scale", what, " is of the order of ", format(size, digits = 1), ". ", remedy)
  }
}

# Typing a numeric argument's default must change nothing, so it counts as not given.
is_default <- function(value, default) is.numeric(value) && identical(as.double(value), default)

is_plain_list <- function(value) is.list(value) && !is.object(value)
