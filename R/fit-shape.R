# Trains as the call asks, in turn with the estimate of any free shape of the family.

# The trained model, with the `family` that it was fitted under and its thresholds.
train_as_asked <- function(prepared, outcome, settings, folds, scope) {
  once <- function(outcome) {
    (if (settings$tune) train_average else train)(prepared, outcome, settings, folds, scope)
  }
  if (outcome$family$has_free_shape) {
    null <- fit_candidates(prepared$plain, outcome, new_search(0, 0), scope, settings$control)
    return(train_with_shape(once, settled(outcome, null$eta[, 1]), shape_tolerance(settings)))
  }
  trained <- once(outcome)
  c(trained, settled(outcome, chosen(trained$selection, "eta"))["family"])
}

# Choices that were made from the data are far rougher than a thousandth of the shape.
shape_tolerance <- function(settings) {
  is_given <- settings$select == "given" && !settings$tune && !identical(settings$penalty, "auto")
  if (is_given) settings$control$tol else 1e-3
}

# The shape and the mean are nearly independent, so a few rounds do. A choice can flip back and
# forth with the shape; `unsettled` is then the shape that the last fit would have had.
train_with_shape <- function(once, outcome, tolerance) {
  seen <- NULL
  repeat {
    trained <- c(once(outcome), outcome["family"])
    seen <- c(seen, outcome$family$shape)
    outcome <- settled(outcome, chosen(trained$selection, "eta"))
    changes <- abs(log(outcome$family$shape / rev(seen)))
    if (changes[1] <= tolerance) {
      return(trained)
    }
    if (min(changes) <= tolerance || length(seen) == thresholds$most_shape_rounds) {
      return(c(trained, unsettled = outcome$family$shape))
    }
  }
}
