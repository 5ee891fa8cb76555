# Finds a fit's curves again, and checks that they are the ones that were fitted.

# The fitted rows of each term, from `data` or else from where the fit's call found them.
fitted_terms <- function(fit, data, caller) {
  call <- fit$call
  from_call <- function() {
    if (is.null(call$formula)) {
      lapply(as.list(call)[intersect(c("x", "z", "offset"), names(call))], eval, caller)
    } else {
      found <- eval(call$data, caller) %||% mget(fit$blueprint$variables, caller, inherits = TRUE)
      if (is.function(found)) stop(ticked(deparse1(call$data)), " is a function here") else found
    }
  }
  data <- data %||%
    tryCatch(from_call(), error = function(error) {
      cause <- paste0("A fit holds no images, and its own data were not found (", error$message)
      abort("data", cause, "). Give them as `data`.")
    })
  # Rows that were not fitted can have levels of their own.
  fit$blueprint$xlevels <- NULL
  new <- withCallingHandlers(
    read_new_variables(fit, data, NULL, caller),
    rapls_error = function(error) {
      abort("data", gsub("`newdata`", "`data`", conditionMessage(error), fixed = TRUE))
    }
  )
  rows <- if (nrow(new$frame) == fit$rows$given) fit$rows$used else seq_len(nrow(new$frame))
  is_same <- function(name) {
    ours <- as.vector(fit$model[[name]])
    isTRUE(all.equal(ours, as.vector(new$frame[rows, name]), check.attributes = FALSE))
  }
  if (
    length(rows) != length(fit$y) ||
      !all(vapply(setdiff(names(new$frame), "(offset)"), is_same, TRUE))
  ) {
    abort_other_data("rows or covariates")
  }
  lapply(new$terms, function(term) with_rows(term, used_rows(term)[rows]))
}

check_same_effect <- function(fit, effect) {
  fitted <- fitted_effect(fit)
  slack <- 1e-5 * diff(range(fitted)) + 1e-9 * max(abs(fit$linear.predictors))
  if (!isTRUE(diff(range(effect - fitted)) <= slack)) abort_other_data("curves or images")
}

abort_other_data <- function(what) {
  abort("data", "`data` has other ", what, " than the fit had. Give its data, in the same order.")
}
