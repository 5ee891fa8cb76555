# What the families share whose information is no diagonal matrix: survival times and several
# classes.

# The object that a fit keeps, in the form of glm()'s.
family_object <- function(name, link, ...) {
  structure(list(family = name, link = link, ...), class = "family")
}

coupled_family <- function(object, ...) {
  new_family(
    object = object,
    call = object$family,
    likelihood = object$family,
    link = object$link,
    is_coupled = TRUE,
    residuals = coupled_residuals,
    working_weights = function(outcome, eta) {
      shaped_like(working_at(outcome, eta)$weights, outcome, eta)
    },
    ...
  )
}

# Squared ratios of hazards or odds must stay within the range of doubles.
check_log_offset <- function(offset) {
  if (diff(range(offset)) > 300) {
    cause <- paste("`offset` spans", format(diff(range(offset)), digits = 3), "on the log scale")
    abort("data", cause, ", which no hazard or odds can. Check whether it needs log().")
  }
}

working_at <- function(outcome, eta) {
  eta <- as.double(if (outcome$family$layers > 1 && is.matrix(eta)) cbind(0, eta) else eta)
  call_rust(rs_working, outcome = outcome, eta = eta)
}

# Values for each layer, with the rows' names.
shaped_like <- function(values, outcome, eta) {
  family <- outcome$family
  if (family$layers == 1) {
    return(setNames(values, names(eta)))
  }
  matrix(values, ncol = family$layers, dimnames = list(rownames(eta), family$object$classes))
}

# The derivative of each row's log-likelihood by its linear predictors, without its weight.
unit_scores <- function(outcome, eta) {
  working <- working_at(outcome, eta)
  scores <- working$weights * working$residuals / pmax(outcome$weights, .Machine$double.xmin)
  shaped_like(scores, outcome, eta)
}

coupled_residuals <- function(outcome, eta, type) {
  working <- working_at(outcome, eta)
  switch(
    type,
    pearson = shaped_like(sqrt(working$weights) * working$residuals, outcome, eta),
    working = shaped_like(working$residuals, outcome, eta),
    outcome$family$own_residuals(outcome, eta, type)
  )
}
