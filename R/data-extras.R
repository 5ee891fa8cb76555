# The arguments that give a value for each row: `weights`, `offset`, `cluster` and `strata`.

# The model frame, with the unevaluated `extras` as columns.
scalar_frame <- function(terms, data, extras) {
  call <- quote(model.frame(terms, data, na.action = na.pass))
  call$offset <- extras$offset
  call$drawn <- extras$drawn
  for (name in c("weights", "strata", "cluster")) {
    if (name != "weights") {
      check_one_grouping(extras[[name]], name, data, environment(terms))
    }
    if (!is.null(extras[[name]])) {
      call[[name]] <- as.call(list(extra_reader(name, data), extras[[name]]))
    }
  }
  plain_columns(with_context(eval(call), "data", "The variables of the model could not be read"))
}

# A function from the value of the argument `name` to its column.
extra_reader <- function(name, data) {
  force(name)
  function(value) {
    if (inherits(value, "formula")) {
      value <- formula_column(value, name, data)
    }
    if (is_string(value) || is.data.frame(value)) {
      column <- if (is_string(value)) value else names(value)[1]
      abort_argument(name, paste0("one variable, as in ", name, " = ", column), value)
    }
    # As text, a long id keeps all its digits.
    if (name == "cluster" && !is.null(value) && NCOL(value) == 1) id_labels(value) else value
  }
}

# The variable of a formula such as ~psu, as survey and sandwich take it. ~1 and ~0 stand for none.
formula_column <- function(formula, name, data) {
  right <- formula[[length(formula)]]
  terms <- terms_in(right)
  variables <- variables_of(terms)
  # In a formula, 1 / p and w^2 are just p and w.
  is_arithmetic <- name == "weights" && is.language(right) && !identical(variables, list(right))
  if (length(formula) == 3 || is.null(terms) || is_arithmetic) {
    expected <- "a vector, or a formula of one variable such as ~x or ~I(1 / p)"
    abort("argument", "`", name, "` must be ", expected, ", not ", deparse1(formula), ".")
  }
  if (length(labels(terms)) > 1) {
    abort_two_groupings(formula, variables, name)
  }
  values <- lapply(variables, evaluate, data, environment(formula))
  if (length(values) > 1) {
    interaction(values, drop = TRUE)
  } else if (length(values) == 1) {
    values[[1]]
  }
}

# NULL if `expression` is not one side of a formula.
terms_in <- function(expression) {
  tryCatch(terms(as.formula(call("~", expression))), error = function(error) NULL)
}

# R would add up the codes of `clinic + year`, and so join rows that share neither. Only between
# factors does `:` give the combinations.
check_one_grouping <- function(expression, name, data, env) {
  terms <- if (is_call_to(expression, c("+", "*", "/", ":", "("))) terms_in(expression)
  variables <- variables_of(terms)
  if (length(variables) < 2) {
    return(invisible())
  }
  values <- lapply(variables, evaluate, data, env)
  is_crossing <- length(labels(terms)) == 1 && all(vapply(values, is.factor, TRUE))
  if (all(lengths(values) > 1) && !is_crossing) {
    abort_two_groupings(expression, variables, name)
  }
}

abort_two_groupings <- function(expression, variables, name) {
  variables <- vapply(variables, deparse1, "")
  abort(
    "argument",
    ticked(name),
    " is ",
    deparse1(expression),
    ", but rapls takes one grouping, not several ways or stages. Write ",
    name,
    " = ",
    variables[1],
    " for the outermost alone, or ",
    name,
    " = interaction(",
    toString(variables),
    ") for each combination."
  )
}
