# Turns an outcome into the numbers and prior weights of a GLM.

# Returns `y`, `weights`, the binomial `trials`, and for a binary outcome its two `classes`.
encode_response <- function(y, weights, family, name) {
  problem <- function(...) abort("outcome", "The outcome ", ticked(name), " ", ...)
  distribution <- distribution_of(family)
  if (is.matrix(y) && ncol(y) == 1) {
    y <- drop(y)
  }
  if (is.numeric(y) && any(is.infinite(y))) {
    problem("has infinite values. Correct them, or set them to NA.")
  }
  response <- if (distribution == "binomial") {
    encode_binomial(y, weights, problem)
  } else {
    list(y = encode_numeric(y, distribution, problem), weights = weights, trials = 1)
  }
  counts <- if (distribution == "binomial") response$y * response$weights else response$y
  if (has_unit_dispersion(family) && any(abs(counts - round(counts)) > 1e-3)) {
    warn(
      "outcome",
      "The outcome ",
      ticked(name),
      " gives counts that are not whole numbers. ",
      "If that is intended, use family = quasi",
      family$family,
      "()."
    )
  }
  response
}

encode_numeric <- function(y, distribution, problem) {
  if (is.matrix(y)) {
    problem("has ", ncol(y), " columns. Fit one outcome at a time.")
  }
  if (!is_numeric_like(y)) {
    problem(
      "is of class \"",
      class(y)[1],
      "\". Give numbers, or family = binomial() for two classes."
    )
  }
  y <- as.double(y)
  if (distribution == "poisson" && any(y < 0)) {
    problem("has negative values, down to ", min(y), ". Counts must be 0 or more.")
  }
  if (distribution == "Gamma" && any(y <= 0)) {
    problem("has zero or negative values. The Gamma family needs positive ones.")
  }
  y
}

encode_binomial <- function(y, weights, problem) {
  if (is.matrix(y)) {
    return(encode_successes(y, weights, problem))
  }
  if (is.character(y)) {
    y <- factor(y)
  }
  classes <- if (is.factor(y)) factor(levels(y), levels(y), ordered = is.ordered(y)) else c(0, 1)
  if (is.logical(y)) {
    classes <- c(FALSE, TRUE)
  }
  if (length(classes) > 2) {
    problem(
      "has ",
      length(classes),
      " levels (",
      quoted(classes),
      "), and the binomial family takes two. ",
      "Merge levels, or choose two with `subset`."
    )
  }
  y <- if (is.factor(y)) as.double(y) - 1 else encode_numeric(y, "binomial", problem)
  if (any(y < 0 | y > 1)) {
    problem(
      "runs from ",
      min(y),
      " to ",
      max(y),
      ". The binomial family takes 0 and 1, a factor of two ",
      "levels, proportions with `weights`, or cbind(successes, failures)."
    )
  }
  list(y = y, weights = weights, trials = 1, classes = classes)
}

encode_successes <- function(y, weights, problem) {
  if (ncol(y) != 2 || !is_numeric_like(y) || any(y < 0)) {
    problem("must be cbind(successes, failures): two columns of counts, none negative.")
  }
  trials <- unname(rowSums(y))
  y <- ifelse(trials > 0, unname(y[, 1]) / trials, 0)
  list(y = y, weights = weights * trials, trials = trials, classes = c(0, 1))
}

is_binary <- function(outcome) {
  outcome$distribution == "binomial" && all(outcome$y[outcome$weights > 0] %in% 0:1)
}

check_outcome_varies <- function(outcome, name) {
  used <- outcome$weights > 0
  values <- range(outcome$y[used])
  is_flat <- values[1] == values[2]
  at_bound <- outcome$distribution %in%
    c("binomial", "poisson") &&
    values[1] == 0 ||
    is_binary(outcome)
  if (is_flat && (at_bound || diff(range(outcome$offset[used])) == 0)) {
    value <- if (is_binary(outcome)) quoted(outcome$classes[values[1] + 1]) else values[1]
    abort(
      "outcome",
      "The outcome ",
      ticked(name),
      " has only one level, ",
      value,
      ", in the rows used. A fit needs at least two: check `subset` and missing values."
    )
  }
  # Gamma's inverse link works with fourth powers of the outcome.
  check_magnitude(
    values,
    paste("The outcome", ticked(name)),
    if (outcome$link == "identity") 140 else 60
  )
}

# Squares of values beyond this would overflow or vanish.
check_magnitude <- function(values, what, exponent = 100) {
  size <- max(-min(values), max(values))
  if (size != 0 && abs(log10(size)) > exponent) {
    abort(
      "scale",
      what,
      " is of the order of ",
      format(size, digits = 1),
      ". ",
      "Rescale it to between 1e-",
      exponent,
      " and 1e+",
      exponent,
      "."
    )
  }
}

report_lone_class <- function(outcome, name) {
  if (!is_binary(outcome)) {
    return(invisible())
  }
  sizes <- tabulate(outcome$y[outcome$weights > 0] + 1, 2)
  if (any(sizes == 1)) {
    inform(
      "outcome",
      "Class ",
      quoted(outcome$classes[sizes == 1]),
      " of ",
      ticked(name),
      " has one member, so cross-validation and standard errors say little. ",
      "More subjects of that class are needed."
    )
  }
}
