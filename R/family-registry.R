# The registry of families. An entry is an object named *_family_entry, in a file of its own: a
# list that says what is `supported`, whether it `accepts` a family object, and can `build` its
# record. It may have family objects that are `named` by a string, and say if the first
# `is_implied_by` an outcome. All else asks that record, and never a family's name.

family_entries <- local({
  found <- NULL
  function() found <<- found %||% mget(ls(topenv(), pattern = "_family_entry$"), topenv())
})

not_offered <- function(...) stop("the family lacks this")

# Each field, with its usual value.
family_fields <- list(
  # What a fit keeps, what a call would give for it, and what print() shows.
  object = list(),
  call = NULL,
  label = "",
  # What the core needs of it.
  likelihood = "",
  link = "",
  shape = NA_real_,
  layers = 1,
  has_likelihood = TRUE,
  has_unit_dispersion = TRUE,
  has_free_shape = FALSE,
  # Two classes; several, with a chance for each; or survival times.
  has_classes = FALSE,
  has_levels = FALSE,
  has_times = FALSE,
  # Without one, the first coefficient only centres the linear predictor.
  has_intercept = TRUE,
  is_linear = FALSE,
  # Whether the working weights are only a part of the information.
  is_coupled = FALSE,
  # Beyond the coefficients and the dispersion.
  other_parameters = 0,
  # What summary() calls the exponentials of the coefficients, if it shows them.
  ratio_name = NULL,
  # What plots call the linear predictor, where the link does not say.
  scale_name = NULL,
  # The families to suggest for overdispersed data.
  dispersed_forms = character(),
  # From the linear predictor, and back.
  mean = not_offered,
  link_of_mean = not_offered,
  mean_derivative = not_offered,
  # (means, weights, dispersion) gives new outcomes, coded as `y` is.
  draw = NULL,
  # (y, weights, family, name) gives `y`, `weights`, `trials`, and any `classes`, `shares`,
  # `times`, `keys` to sort the rows by, and `family` that knows more than before.
  encode = not_offered,
  # (outcome, name) refuses an outcome that cannot be fitted.
  check = not_offered,
  # (outcome) gives any groups of rows whose linear predictors can shift together at no cost.
  free_levels = function(outcome) NULL,
  # (outcome, eta) gives the family with its shape or thresholds estimated there.
  settle = function(outcome, eta) outcome$family,
  # (outcome, eta), and for residuals a `type`.
  residuals = not_offered,
  own_residuals = not_offered,
  working_weights = not_offered
)

new_family <- function(...) revise(family_fields, ...)

# The record of a family object, function or name.
as_family <- function(given) {
  family <- given
  if (is_string(given)) {
    named <- unlist(unname(field_of(family_entries(), "named")))
    family <- named[[given]] %||% get0(given, asNamespace("stats"), mode = "function")
  }
  if (is.function(family)) {
    family <- tryCatch(family(), error = function(error) NULL)
  }
  is_family <- inherits(family, "family")
  entry <- if (is_family) Find(function(entry) entry$accepts(family), family_entries())
  if (is.null(entry)) {
    what <- if (is_family) paste(family$family, "with the", family$link, "link")
    cause <- paste0("`family` is ", what %||% describe_value(given), ", which is not supported.")
    # The longest entry, that of glm()'s families, leads.
    supported <- unlist(field_of(family_entries(), "supported"))
    supported <- paste(supported[order(-nchar(supported))], collapse = "; ")
    abort("family", cause, " Use one of these families and links: ", supported, ".")
  }
  entry$build(family)
}

# The family of the outcome `y` if the call gives none; NULL for the default.
implied_family <- function(y) {
  implies <- function(entry) !is.null(entry$is_implied_by) && entry$is_implied_by(y)
  entry <- Find(implies, family_entries())
  if (!is.null(entry)) entry$build(entry$named[[1]]())
}

# These need only the `family`, `y` and `weights` of an outcome, and any `classes`, `shares` or
# `times`.

settled <- function(outcome, eta) revise(outcome, family = outcome$family$settle(outcome, eta))

# The `rows` of an outcome, for whatever needs no covariates.
outcome_at <- function(outcome, rows) {
  by_row <- intersect(c("y", "weights", "times", "shares", "units", "strata"), names(outcome))
  replace(outcome, by_row, lapply(outcome[by_row], at_rows, rows))
}

is_binary <- function(outcome) {
  outcome$family$has_classes && all(outcome$y[outcome$weights > 0] %in% 0:1)
}

# Whether held-out predictions have an AUC or a concordance.
has_ranking <- function(outcome) is_binary(outcome) || outcome$family$has_times

# Whether the outcome cannot be overdispersed. The same outcomes can be separated.
has_known_noise <- function(outcome) is_binary(outcome) || outcome$family$is_coupled

# Each row's deviance: zero without weight, and infinite where the family rules the mean out.
row_deviances <- function(outcome, eta, means = outcome$family$mean(eta)) {
  call_rust(rs_row_deviances, outcome = outcome, means = means)
}

log_likelihood <- function(outcome, eta, deviance) {
  means <- outcome$family$mean(eta)
  value <- call_rust(rs_log_likelihood, outcome = outcome, means = means, deviance = deviance)
  if (outcome$family$has_likelihood && is.finite(value)) value else NA_real_
}

abort_one_level <- function(what, value) {
  cause <- paste0(what, " has only one level, ", value, ", in the rows used.")
  abort("outcome", cause, " A fit needs at least two: check `subset` and missing values.")
}

report_lone_classes <- function(lone, name) {
  if (length(lone) > 0) {
    cause <- paste("Class", quoted(lone), "of", ticked(name), "has one member")
    remedy <- "More subjects of that class are needed."
    inform("outcome", cause, ", so cross-validation and standard errors say little. ", remedy)
  }
}

refuse_surv <- function(y, name) {
  if (inherits(y, "Surv")) {
    abort("outcome", "The outcome ", ticked(name), " is a survival time. Use family = \"cox\".")
  }
}
