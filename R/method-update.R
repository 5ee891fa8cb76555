# Refits with a changed call.

#' @rdname rapls-accessors
#' @export
update.rapls <- function(
  object,
  formula., # nolint: object_name_linter.
  ...,
  evaluate = TRUE
) {
  call <- check_whole(object, "call to update")$call
  if (!missing(formula.)) {
    if (is.null(call$formula)) {
      abort("argument", "A fit from rapls_fit() has no formula to update. Give a new `z` or `x`.")
    }
    changed <- as.formula(formula.)
    changed[[length(changed)]] <- spell_out(changed[[length(changed)]], formula(object))
    # Left as a call, the formula gets the caller's environment; the fit's own holds no data.
    call$formula <- as.call(as.list(update.formula(formula(object), changed)))
  }
  changes <- match.call(expand.dots = FALSE)$...
  call <- as.call(utils::modifyList(as.list(call), as.list(changes), keep.null = TRUE))
  if (!evaluate) {
    return(call)
  }
  # The formula's constants may have been local to a function that has returned.
  caller <- parent.frame()
  kept <- as.list(environment(formula(object)))
  kept <- kept[!vapply(names(kept), exists, TRUE, caller)]
  eval(call, if (length(kept) == 0) caller else list2env(kept, parent = caller))
}

# In `. ~ . - fx(x)`, fx(x) stands for the term of `formula` on x, whatever its options.
spell_out <- function(changes, formula, is_removed = FALSE) {
  if (!is_call_to(changes, c("+", "-", "("))) {
    is_short <- is_removed && is_call_to(changes, "fx") && length(changes) == 2
    return(if (is_short) terms_meant(changes, formula) else changes)
  }
  for (index in seq_along(changes)[-1]) {
    is_negative <- is_call_to(changes, "-") & index == length(changes)
    changes[[index]] <- spell_out(changes[[index]], formula, is_removed | is_negative)
  }
  changes
}

terms_meant <- function(short, formula) {
  variables <- as.list(attr(terms(formula), "variables"))[-(1:2)]
  curves_of <- function(variable) {
    label_of(if (is_call_to(variable, "fx")) match.call(fx, without_dots(variable))$x else variable)
  }
  meant <- variables[vapply(variables, curves_of, "") == curves_of(short)]
  is_exact <- length(meant) == 0 || any(vapply(meant, identical, TRUE, short))
  if (is_exact) short else call("(", sum_of(meant))
}
