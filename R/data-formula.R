# Splits a formula into its scalar and functional parts.

# Returns the scalar `terms`, and for each functional predictor its `term` and the `expression`
# that gives its values in new data.
split_formula <- function(formula, data) {
  all_terms <- expand_terms(formula, data)
  variables <- as.list(attr(all_terms, "variables"))[-1]
  factors <- attr(all_terms, "factors")
  labels <- attr(all_terms, "term.labels")
  in_use <- if (length(labels) > 0) which(rowSums(factors) > 0) else integer()
  lapply(variables[in_use], check_not_borrowed, data, environment(formula))
  found <- lapply(variables[in_use], functional_variable, data, environment(formula))
  is_found <- !vapply(found, is.null, TRUE)
  if (!any(is_found)) {
    abort(
      "formula",
      "`formula` has no curves or images. Mark them with fx(), as in y ~ age + fx(x), ",
      "or for files y ~ age + fx(images(path))."
    )
  }
  has_curves <- colSums(factors[in_use[is_found], , drop = FALSE]) > 0
  interactions <- labels[has_curves & attr(all_terms, "order") > 1]
  if (length(interactions) > 0) {
    abort(
      "formula",
      "`formula` has the interaction ",
      ticked(interactions),
      " with a functional predictor. ",
      "Give the product as a predictor of its own, as in fx(treated * x)."
    )
  }
  offsets <- variables[attr(all_terms, "offset")]
  # Naming the variables first, in their order, gives interactions the names that glm() gives them.
  in_order <- if (any(attr(all_terms, "order") > 1)) variables[in_use[!is_found]]
  named <- sum_of(c(sum_of(c(1, in_order)), in_order), "-")
  scalar <- sum_of(c(named, lapply(labels[!has_curves], str2lang), offsets))
  list(
    terms = terms(as.formula(call("~", formula[[2]], scalar), environment(formula))),
    predictors = with_distinct_labels(drop_bare_repeats(found[is_found])),
    formula = stats::formula(all_terms)
  )
}

expand_terms <- function(formula, data) {
  # terms() would copy the data to learn what "." stands for; the names are enough.
  columns <- if ("." %in% all.names(formula) && is.list(data)) {
    list2DF(lapply(data, function(column) logical()))
  }
  all_terms <- with_context(terms(formula, data = columns), "formula", "`formula` is not valid")
  if (attr(all_terms, "intercept") == 0) {
    abort(
      "formula",
      "`formula` removes the intercept, which RAPLS needs. Take out the `0` or `- 1`."
    )
  }
  all_terms
}

check_formula <- function(formula, env) {
  if (is_string(formula)) {
    formula <- with_context(as.formula(formula, env), "formula", "`formula` is not valid")
  }
  if (!inherits(formula, "formula") || length(formula) != 3) {
    abort_argument("formula", "a formula with an outcome, such as y ~ age + fx(x)", formula)
  }
  environment(formula) <- environment(formula) %||% env
  formula
}

functional_variable <- function(variable, data, env) {
  if (is_call_to(variable, c("images", "curves"))) {
    variable <- call("fx", variable)
  }
  if (is_call_to(variable, "fx")) {
    call <- with_context(
      match.call(fx, variable, envir = env),
      "formula",
      ticked(deparse1(variable)),
      " is not valid"
    )
    call[[1]] <- quote(rapls::fx)
    call$x <- qualify_source(call$x)
    term <- as_term(evaluate(call, data, env))
    # As in a model frame, scale(x) keeps its training centre and scale.
    if (is.call(call$x) && term$source$kind == "table") {
      call$x <- makepredictcall(term$source$values, call$x)
    }
    return(list(
      term = term,
      expression = without_mask(call$x, env),
      grid = call$grid,
      is_bare = FALSE
    ))
  }
  if (!is.symbol(variable) && !is_call_to(variable, c("$", "[[", "I"))) {
    return(NULL)
  }
  value <- evaluate(variable, data, env)
  if (!is_functional(value)) {
    return(NULL)
  }
  list(
    term = as_term(evaluate(as.call(c(quote(rapls::fx), variable)), data, env)),
    expression = variable,
    is_bare = TRUE
  )
}

is_functional <- function(value) {
  is_wide <- prod(dim(value)[-1]) > 1 && !inherits(value, c("poly", "basis"))
  is_wide || inherits(value, c("rapls_fx", "rapls_images", "rapls_curves"))
}

# images() and curves() are found in a formula even if the package is not attached.
qualify_source <- function(expression) {
  if (is_call_to(expression, c("images", "curves")) && is.symbol(expression[[1]])) {
    expression[[1]] <- call("::", quote(rapls), expression[[1]])
  }
  expression
}

# New files are read at the fit's own voxels, so the mask need not be there any more.
without_mask <- function(expression, env) {
  if (!is_call_to(expression, "images")) {
    return(expression)
  }
  call <- match.call(images, expression, envir = env)
  call$mask <- NULL
  call
}

# In y ~ . + fx(x, grid), the dot brings x in a second time.
drop_bare_repeats <- function(predictors) {
  is_bare <- vapply(predictors, `[[`, TRUE, "is_bare")
  labels <- vapply(predictors, function(predictor) predictor$term$label, "")
  unname(predictors[!(is_bare & labels %in% labels[!is_bare])])
}

with_distinct_labels <- function(predictors) {
  labels <- make.unique(vapply(predictors, function(predictor) predictor$term$label, ""))
  Map(function(one, label) revise(one, term = revise(one$term, label = label)), predictors, labels)
}

# The special terms of lme4, survival, mgcv and refund would be fitted as plain numbers, or fail.
check_not_borrowed <- function(variable, data, env) {
  if (!is.call(variable) || length(variable) < 2) {
    return(invisible())
  }
  name <- sub(".*::", "", deparse1(variable[[1]]))
  first <- deparse1(variable[[2]])
  is_users <- is_local_function(get0(name, env, mode = "function"))
  remedy <- if (name %in% c("|", "||") && !is_logical_or(variable, data, env)) {
    one_row_remedy(deparse1(variable[[3]]))
  } else if (!is_users) {
    switch(
      name,
      cluster = one_row_remedy(first),
      s = ,
      te = ,
      ti = ,
      t2 = paste0("For a smooth effect of a covariate, write splines::ns(", first, ", df = 4)."),
      lf = ,
      af = paste0("For a curve, write fx(", first, ").")
    )
  }
  if (!is.null(remedy)) {
    abort(
      "formula",
      "`formula` has ",
      ticked(deparse1(variable)),
      ", which rapls() does not fit. ",
      remedy
    )
  }
}

is_logical_or <- function(variable, data, env) {
  is_binary_column <- function(side) {
    values <- if (is.language(side)) evaluate(side, data, env)
    is_numeric_like(values) && all(values %in% c(0, 1, NA))
  }
  is_binary_column(variable[[2]]) && is_binary_column(variable[[3]])
}

one_row_remedy <- function(id) {
  paste0(
    "Its rows must be independent: keep one a subject, as with subset = !duplicated(",
    id,
    ")."
  )
}
