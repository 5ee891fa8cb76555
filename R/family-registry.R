# The registry of families. An entry is an object named *_family_entry, in a file of its own: a
# list that says what is `supported`, whether it `accepts` a family object, and can `build` its
# record. All else asks that record, and never a family's name.

family_entries <- local({
  found <- NULL
  function() found <<- found %||% mget(ls(topenv(), pattern = "_family_entry$"), topenv())
})

family_fields <- c(
  # What a fit keeps.
  object = "list",
  # The core's names for it.
  likelihood = "character",
  link = "character",
  has_likelihood = "logical",
  has_unit_dispersion = "logical",
  has_classes = "logical",
  is_linear = "logical",
  # The call to suggest for overdispersed data.
  dispersed_form = "character",
  # From the linear predictor, and back.
  mean = "function",
  link_of_mean = "function",
  mean_derivative = "function",
  # (means, weights, dispersion) gives new outcomes, coded as `y` is.
  draw = "function",
  # (y, weights, family, name) gives `y`, `weights`, `trials` and `classes`.
  encode = "function",
  # (outcome, name) refuses an outcome that cannot be fitted.
  check = "function",
  # (outcome, eta), and for residuals a `type`. Each held-out score comes with its standard error.
  residuals = "function",
  working_weights = "function",
  scores = "function"
)

new_family <- function(...) {
  family <- list(...)
  require_that(identical(names(family), names(family_fields)))
  require_that(vapply(family, mode, "") == family_fields)
  family
}

# The record of a family object, function or name.
as_family <- function(given) {
  family <- if (is_string(given)) get0(given, asNamespace("stats"), mode = "function") else given
  if (is.function(family)) {
    family <- tryCatch(family(), error = function(error) NULL)
  }
  is_family <- inherits(family, "family")
  entry <- if (is_family) Find(function(entry) entry$accepts(family), family_entries())
  if (is.null(entry)) {
    what <- if (is_family) paste(family$family, "with the", family$link, "link")
    cause <- paste0("`family` is ", what %||% describe_value(given), ", which is not supported.")
    supported <- paste(field_of(family_entries(), "supported"), collapse = "; ")
    abort("family", cause, " Use one of these families and links: ", supported, ".")
  }
  entry$build(family)
}

# These need only the `family`, `y` and `weights` of an outcome.

is_binary <- function(outcome) {
  outcome$family$has_classes && all(outcome$y[outcome$weights > 0] %in% 0:1)
}

# Each row's deviance: zero without weight, and infinite where the family rules the mean out.
row_deviances <- function(outcome, eta) {
  call_rust(rs_row_deviances, outcome = outcome, means = outcome$family$mean(eta))
}

log_likelihood <- function(outcome, eta, deviance) {
  means <- outcome$family$mean(eta)
  value <- call_rust(rs_log_likelihood, outcome = outcome, means = means, deviance = deviance)
  if (outcome$family$has_likelihood && is.finite(value)) value else NA_real_
}
